"""The areas of a watch on a place, and whether a position lies in one. No I/O."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.base.plain import counted

# Every position is set against every corner, and the watch is read with each batch.
MAX_CORNERS = 1000
_EARTH_METRES = 6_371_008.8
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_DECIMAL = r"\s*([+-]?[0-9]*\.?[0-9]+)\s*"
_CIRCLE = re.compile(rf"{_DECIMAL},{_DECIMAL},{_DECIMAL}([a-z]*)\s*")
_WGS84 = re.compile(r"CRS84|\b(4326|4269)\b")
_MOST_NESTED = 5

Corner = tuple[float, float]
"""Longitude, then latitude, as GeoJSON has them."""
Ring = list[Corner]
Polygon = list[Ring]
"""Its border, and then its holes."""


@dataclass(frozen=True)
class Circle:
    latitude: float
    longitude: float
    radius_m: float

    def __str__(self) -> str:
        return f"{self.latitude:.10g},{self.longitude:.10g},{self.radius_m:.10g}m"

    @property
    def stored(self) -> dict[str, Any]:
        return {"circle": [self.latitude, self.longitude, self.radius_m]}

    def contains(self, latitude: float, longitude: float, radius_m: float | None = None) -> bool | None:
        """None if the position's error circle straddles the border."""
        away = _metres((self.longitude, self.latitude), (longitude, latitude))
        return None if abs(away - self.radius_m) < (radius_m or 0) else away <= self.radius_m


@dataclass(frozen=True)
class Polygons:
    polygons: list[Polygon]

    def __str__(self) -> str:
        return f"an area of {counted(sum(len(ring) - 1 for one in self.polygons for ring in one), 'corner')}"

    @property
    def stored(self) -> dict[str, Any]:
        return {"polygons": self.polygons}

    def contains(self, latitude: float, longitude: float, radius_m: float | None = None) -> bool | None:
        """None if the position's error circle straddles the border."""
        answers = [_in_polygon(one, (longitude, latitude), radius_m or 0, self._is_seam) for one in self.polygons]
        return True if True in answers else None if None in answers else False

    def _is_seam(self, start: Corner, end: Corner) -> bool:
        """GeoJSON cuts a shape in two at the date line. That cut is no border."""
        if not abs(start[0]) == abs(end[0]) == 180 or start[0] != end[0]:
            return False
        beyond = (-math.copysign(180 - 1e-7, start[0]), (start[1] + end[1]) / 2)
        return any(_encloses(one, beyond) for one in self.polygons)


Area = Circle | Polygons


def circle(text: str) -> Circle:
    found = _CIRCLE.fullmatch(text[:200].lower().replace("\u2212", "-"))
    if not found or found[4] not in _METRES:
        raise InvalidError(
            f"a circle is LATITUDE,LONGITUDE,RADIUS with m, km, ft or mi, as in 41.88,-87.62,500m, not {text[:80]!r}"
        )
    longitude, latitude = _checked(float(found[2]), float(found[1]), "the latitude comes first")
    radius = round(float(found[3]) * _METRES[found[4]], 3)
    if not 0 < radius < math.pi * _EARTH_METRES:
        raise InvalidError("a circle's radius is more than 0 and less than 20,000 km")
    return Circle(latitude, longitude, radius)


def from_geojson(document: Any) -> Polygons:
    """All the polygons of a geometry, a feature or a collection. Any other shape is refused, not left out."""
    if isinstance(document, dict) and document.get("crs") and not _WGS84.search(str(document["crs"])):
        raise InvalidError("the GeoJSON is not in longitude and latitude; export it as WGS 84 (EPSG:4326)")
    shapes = [_listed(shape) for shape in _shapes(document, _MOST_NESTED)]
    if (corners := sum(len(_listed(ring)) - 1 for shape in shapes for ring in shape)) > MAX_CORNERS:
        raise InvalidError(f"an area has up to {MAX_CORNERS:,} corners, and this one has {corners:,}; simplify it")
    if not shapes or not all(shapes):
        raise InvalidError("the GeoJSON has an empty polygon, or none")
    return Polygons([list(map(_ring, shape)) for shape in shapes])


def area_of(stored: dict[str, Any]) -> Area:
    if "circle" in stored:
        return Circle(*stored["circle"])
    return Polygons([[[(x, y) for x, y in ring] for ring in polygon] for polygon in stored["polygons"]])


def _shapes(node: Any, depth: int) -> Iterator[Any]:
    kind = str(node.get("type")).lower() if isinstance(node, dict) and depth else None
    if kind == "polygon":
        yield node.get("coordinates")
    elif kind == "multipolygon":
        yield from _listed(node.get("coordinates"))
    elif kind == "feature":
        yield from _shapes(node.get("geometry"), depth - 1)
    elif kind in ("featurecollection", "geometrycollection"):
        for member in _listed(node.get("features", node.get("geometries"))):
            yield from _shapes(member, depth - 1)
    elif kind in ("point", "multipoint", "linestring", "multilinestring"):
        raise InvalidError(f"the GeoJSON has a {node['type']}, which has no inside; keep only polygons in it")
    else:
        raise InvalidError("that is not GeoJSON: expected a Polygon, a MultiPolygon, a Feature or a collection of them")


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InvalidError("in GeoJSON, a polygon is a list of rings, and a ring is a list of [longitude, latitude]")
    return value


def _ring(positions: list[Any]) -> Ring:
    try:
        pairs = [(float(_listed(one)[0]), float(one[1])) for one in positions]
    except (IndexError, TypeError, ValueError, OverflowError):
        raise InvalidError("in GeoJSON, each corner is [longitude, latitude], as numbers") from None
    # A map that is dragged past the date line goes on counting, to 190 and so on.
    ring = [_checked(_near(x, 0) if 180 < abs(x) <= 540 else x, y, "GeoJSON has the longitude first") for x, y in pairs]
    if len(set(ring)) < 3:
        raise InvalidError("a polygon needs at least three different corners")
    ring += ring[:1] if ring[0] != ring[-1] else []
    if abs(_unwrapped(ring)[-1][0] - ring[0][0]) > 180:
        raise InvalidError("a border takes the short way between corners, and this one goes round the earth; split it")
    return ring


def _checked(longitude: float, latitude: float, order: str) -> Corner:
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise InvalidError(f"there is no place at latitude {latitude:g} and longitude {longitude:g}; {order}")
    return round(longitude, 7), round(latitude, 7)


def _in_polygon(
    polygon: Polygon, point: Corner, radius_m: float, is_seam: Callable[[Corner, Corner], bool]
) -> bool | None:
    edges = (edge for ring in polygon for edge in pairwise(ring)) if radius_m > 0 else ()
    if any(_metres_to_edge(point, *edge) < radius_m and not is_seam(*edge) for edge in edges):
        return None
    return _encloses(polygon, point)


def _encloses(polygon: Polygon, point: Corner) -> bool:
    return _in_ring(polygon[0], point) and not any(_in_ring(hole, point) for hole in polygon[1:])


def _in_ring(ring: Ring, point: Corner) -> bool:
    """Counts the edges that cross the way east."""
    flat = _unwrapped(ring)
    west, y = min(x for x, _ in flat), point[1]
    x = west + (point[0] - west) % 360
    crossing = (
        x < x1 + (y - y1) * (x2 - x1) / (y2 - y1) for (x1, y1), (x2, y2) in pairwise(flat) if (y1 > y) != (y2 > y)
    )
    return sum(crossing) % 2 == 1


def _unwrapped(ring: Ring) -> Ring:
    """Each edge takes the short way, so 170 and then -170 becomes 170 and 190."""
    flat = ring[:1]
    for x, y in ring[1:]:
        flat.append((_near(x, flat[-1][0]), y))
    return flat


def _near(longitude: float, other: float) -> float:
    return longitude - 360 * round((longitude - other) / 360)


def _metres_to_edge(point: Corner, start: Corner, end: Corner) -> float:
    """The nearest place on the edge is found on a map that is true around the point."""
    shrink, end_x = math.cos(math.radians(point[1])), _near(end[0], start[0])
    x = _near(point[0], (start[0] + end_x) / 2)
    along, to_point = ((end_x - start[0]) * shrink, end[1] - start[1]), ((x - start[0]) * shrink, point[1] - start[1])
    length = along[0] ** 2 + along[1] ** 2
    share = min(max((along[0] * to_point[0] + along[1] * to_point[1]) / length, 0), 1) if length else 0
    return _metres(point, (start[0] + share * (end_x - start[0]), start[1] + share * along[1]))


def _metres(one: Corner, other: Corner) -> float:
    """Along the surface of a sphere."""
    (x1, y1), (x2, y2) = (map(math.radians, corner) for corner in (one, other))
    half_chord = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_METRES * math.asin(min(1, math.sqrt(half_chord)))
