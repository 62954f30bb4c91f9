"""A peak as arrays: who sets out in each slice of time, and how many slices each move takes."""
