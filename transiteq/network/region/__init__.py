"""A region's land use as arrays."""
