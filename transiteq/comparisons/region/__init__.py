"""A region over its periods, and runs of a region side by side."""
