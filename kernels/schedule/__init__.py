"""Slots, and where they look. One user may take many, and clutter takes none."""
