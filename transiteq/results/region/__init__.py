"""A region's run, and the tables and the text of its periods."""
