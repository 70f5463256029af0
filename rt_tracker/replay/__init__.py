"""Run the tracker over a recording."""
