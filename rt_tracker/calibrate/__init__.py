"""Estimate a radio's chain gains and delay from a recording of a reflector."""
