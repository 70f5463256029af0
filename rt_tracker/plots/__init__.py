"""Pictures of a replay."""
