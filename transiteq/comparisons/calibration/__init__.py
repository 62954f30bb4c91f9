"""Fit a transit scenario's tastes and demand to counts."""
