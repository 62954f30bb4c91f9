"""The conditions of the model ``peak``, recomputed by route and leg."""
