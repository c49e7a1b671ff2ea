"""Writes the console's country outlines from Natural Earth's 1:50m countries, which are in the public domain.

    npm pack world-atlas@2.0.2 && python -m scripts.make_outlines world-atlas-2.0.2.tgz

The result is gzipped JSON: a list of polygons, each a list of rings. A ring is latitude, longitude, latitude and so
on in hundredths of a degree, each as its difference from the one before.
"""

import gzip
import json
import sys
import tarfile
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

TARGET = Path(__file__).parents[1] / "cli/carrierhook_cli/_internal/console/static/outlines.json.gz"
_TURN = 36_000
Point = tuple[int, int]


def arcs_of(topology: dict[str, Any]) -> list[list[Point]]:
    (wide, high), (west, south) = topology["transform"]["scale"], topology["transform"]["translate"]
    return [
        [
            (round((y * high + south) * 100), round((x * wide + west) * 100))
            for x, y in accumulate(arc, lambda at, step: (at[0] + step[0], at[1] + step[1]))
        ]
        for arc in topology["arcs"]
    ]


def ring_of(indexes: list[int], arcs: list[list[Point]]) -> list[int]:
    points = [point for index in indexes for point in (arcs[index] if index >= 0 else arcs[~index][::-1])]
    # A ring that crosses the 180th meridian carries on past it, instead of leaping across the map.
    steps = [(b[0] - a[0], (b[1] - a[1] + _TURN // 2) % _TURN - _TURN // 2) for a, b in pairwise(points) if a != b]
    if around := sum(east for _, east in steps):  # Antarctica's coast goes round the pole
        steps += [(-9000 - points[0][0], 0), (0, -around)]
    return [number for pair in (points[0], *steps) for number in pair]


def main(archive: str) -> None:
    with tarfile.open(archive) as package:
        member = package.extractfile("package/countries-50m.json")
        assert member
        topology = json.load(member)
    arcs = arcs_of(topology)
    polygons = [
        [ring_of(ring, arcs) for ring in polygon]
        for country in topology["objects"]["countries"]["geometries"]
        for polygon in (country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]])
    ]
    TARGET.write_bytes(gzip.compress(json.dumps(polygons, separators=(",", ":")).encode(), mtime=0))


if __name__ == "__main__":
    main(sys.argv[1])
