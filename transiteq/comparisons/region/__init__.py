"""Runs of a region side by side."""
