"""Read the text files of a TRANUS project."""
