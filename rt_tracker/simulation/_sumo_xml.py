"""The points of SUMO's floating-car XML."""

from pathlib import Path
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException, sax

from ._points import Point, parse_number, parse_time_s


def read_xml_points(path: Path) -> list[Point]:
    """Every vehicle and person in every time step."""
    handler = _FloatingCarData()
    try:
        with path.open("rb") as file:
            sax.parse(file, handler)
    except SAXParseException as error:
        raise ValueError(
            f"{path}, line {error.getLineNumber()}: not valid XML: {error.getMessage()}"
        ) from None
    except DefusedXmlException:
        raise ValueError(f"{path}: XML entities and external references are not read") from None
    except (ValueError, LookupError) as error:
        raise ValueError(f"{path}, line {handler.line}: {error}") from None
    return handler.points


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
            vehicle = _attribute(name, attrs, "id")
            label = vehicle if name == "vehicle" else f"person {vehicle}"
            self.points.append(Point(self.line, label, self._time_s, x_m, y_m))


def _attribute(element: str, attributes: AttributesImpl, name: str) -> str:
    if name not in attributes:
        raise ValueError(f"<{element}> has no {name}")
    return attributes[name].strip()
