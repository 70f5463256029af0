"""Write and read recorded frames."""
