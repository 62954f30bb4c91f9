"""Sharing a fleet among lines."""
