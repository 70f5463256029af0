"""Routes from files: tables, and SUMO's floating-car output as CSV or XML."""

from ._header import LENGTH_UNITS, TIME_UNITS
from ._routes import read_routes

__all__ = ["LENGTH_UNITS", "TIME_UNITS", "read_routes"]
