"""SUMO's floating-car output: what its attributes mean, and its XML form."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from ._points import Point, Points, parse_number, parse_optional, parse_time_s

# The output names a vehicle's type, but not its length. These are SUMO's for the like classes.
_LENGTHS_M = {"trailer": 16.5, "coach": 14.0, "bus": 12.0, "truck": 7.1, "delivery": 6.5}
_LENGTHS_M |= {"tram": 22.0, "motorcycle": 2.2, "moped": 2.1, "bicycle": 1.6, "biketype": 1.6}
_LENGTHS_M |= {"bike": 1.6, "scooter": 1.2, "emergency": 6.5}
_CAR_M = 5.0
_DEFAULT_TYPES = {"DEFAULT_PEDTYPE": "person", "DEFAULT_CONTAINERTYPE": "container"}
_GEOGRAPHIC = re.compile(rb"""<fcd-output\.geo\s+value=["'](true|1|yes|on)""")


def kind_of_row(attributes: Mapping[str, str], usual: str, has_lanes: bool) -> str:
    """SUMO's CSV names its columns after whoever comes first, and puts everybody in them."""
    if kind := attributes.get("tag") or _DEFAULT_TYPES.get(attributes.get("type", "")):
        return kind
    if attributes.get("lane"):
        return "vehicle"
    return "person" if has_lanes and attributes.get("edge") else usual


def described(point: Point, kind: str, attributes: Mapping[str, str]) -> Point:
    """With its heading and length. Persons have ids of their own, which may equal vehicles'."""
    point = point._replace(heading_deg=parse_optional(attributes.get("angle", "")))
    if kind == "person":
        return point._replace(vehicle=f"person {point.vehicle}", length_m=0.0)
    if "type" not in attributes:
        return point
    words = re.findall("[a-z]+", attributes["type"].lower())
    return point._replace(length_m=next((m for w, m in _LENGTHS_M.items() if w in words), _CAR_M))


def read_xml(path: Path, raw: bytes) -> Points:
    """Every vehicle and person in every time step."""
    handler = _FloatingCarData()
    try:
        sax.parse(io.BytesIO(raw), handler)
    except SAXParseException as error:
        raise ValueError(
            f"{path}, line {error.getLineNumber()}: not valid XML: {error.getMessage()}"
        ) from None
    except DefusedXmlException:
        raise ValueError(f"{path}: XML entities and external references are not read") from None
    except (ValueError, LookupError) as error:
        raise ValueError(f"{path}, line {handler.line}: {error}") from None
    is_geographic = bool(_GEOGRAPHIC.search(raw[:65536]))  # in its comment of options
    return Points(handler.points, True, is_geographic, states_units=True)


class _FloatingCarData(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.points: list[Point] = []
        self.line = 1
        self._root: str | None = None
        self._time_s: float | None = None

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self.line = self._locator.getLineNumber()  # type: ignore[attr-defined]
        name = name.rpartition(":")[2]
        self._root = self._root or name
        if self._root != "fcd-export":
            raise ValueError(f"expected SUMO's <fcd-export>, from its --fcd-output, got <{name}>")
        if name == "timestep":
            self._time_s = parse_time_s("time", _attribute(name, attrs, "time"))
        elif name in ("vehicle", "person"):
            if self._time_s is None:
                raise ValueError(f"<{name}> must be inside a <timestep>")
            x_m, y_m = (parse_number(axis, _attribute(name, attrs, axis)) for axis in "xy")
            vehicle, speed_mps = (
                _attribute(name, attrs, "id"),
                parse_optional(attrs.get("speed", "")),
            )
            point = Point(self.line, vehicle, self._time_s, x_m, y_m, speed_mps)
            self.points.append(described(point, name, dict(attrs.items())))


def _attribute(element: str, attributes: AttributesImpl, name: str) -> str:
    if name not in attributes:
        raise ValueError(f"<{element}> has no {name}")
    return attributes[name].strip()
