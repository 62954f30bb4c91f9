"""What a transit scheme is worth: both sides on equal terms, and the gain in parts and money."""
