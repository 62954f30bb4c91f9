"""Service design by derivatives: what a change is worth, and the best frequencies."""
