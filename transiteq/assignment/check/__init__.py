"""Judge anybody's result, and name the slips that would explain a failure."""
