"""The conditions of a region: its land use, and its transport."""
