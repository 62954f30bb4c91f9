"""Solvers of a region's land use."""
