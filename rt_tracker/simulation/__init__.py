"""A seeded closed-loop simulator of the radio and the street."""

from ._body import Body
from ._impairments import Impairments
from ._path_list import PathList
from ._roads import built_in_route
from ._route import Route
from ._route_files import read_routes
from ._scene import Scene
from ._simulator import Simulator

__all__ = [
    "Body",
    "Impairments",
    "PathList",
    "Route",
    "Scene",
    "Simulator",
    "built_in_route",
    "read_routes",
]
