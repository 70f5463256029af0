"""Checks for the faults of a radio that cannot be corrected, and so must be named."""
