"""Segments, sections, common lines and routes, as arrays."""
