"""Derivatives of an equilibrium, by the implicit function theorem."""
