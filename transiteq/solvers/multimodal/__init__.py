"""The search for a region's paths, and the solvers of its transport."""
