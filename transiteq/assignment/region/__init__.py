"""Run a region: its land use, its transport, and the chain of both over the periods."""
