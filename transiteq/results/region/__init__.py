"""The tables and the text of one period of a region."""
