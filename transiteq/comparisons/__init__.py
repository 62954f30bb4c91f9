"""Results, their certificates, and everything that sets them side by side."""
