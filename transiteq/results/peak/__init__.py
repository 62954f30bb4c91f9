"""The tables of a peak, and how it is shown."""
