import json
from functools import reduce

import pytest

from carrierhook._internal.base.errors import InvalidError
from carrierhook._internal.incidents.areas import area_of, circle, from_geojson


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def stored(area):
    return area_of(json.loads(json.dumps(area.stored)))


# A thousandth of a degree of latitude is 111 m.
@pytest.mark.parametrize(
    ("north", "error", "inside"),
    [
        (0.004, None, True),
        (0.005, 0, False),
        (0.004, 50, True),
        (0.004, 60, None),
        (0.005, 60, None),
        (0.005, 50, False),
        (0, 600, None),
    ],
)
def test_an_error_circle_across_a_circles_border_tells_nothing(north, error, inside):
    assert stored(circle(" 41.88, \u221287.62, 0.5 KM")).contains(41.88 + north, -87.62, error) is inside


def test_a_circle_reaches_across_the_date_line_and_the_pole():
    assert [circle("0,179.999,500m").contains(0, x) for x in (-179.999, -179.99)] == [True, False]
    assert circle("89.999,0,500m").contains(89.999, 180) is True
    assert str(circle("41.88,-87.62,1mi")) == "41.88,-87.62,1609.344m"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("41.88,-87.62", "LATITUDE"),
        ("1,2,500", "with m, km"),
        ("-122.4,37.7,5m", "latitude comes first"),
        ("1,2,0m", "radius"),
        ("nan,2,1m", "LATITUDE"),
    ],
)
def test_a_circle_that_cannot_be_is_refused(text, cause):
    with pytest.raises(InvalidError, match=cause):
        circle(text)


@pytest.mark.parametrize(
    ("latitude", "longitude", "error", "inside"),
    [
        (60.1, 10.1, 1000, True),
        (60.5, 10.5, 1000, False),
        (60.5, 10.41, 1000, None),
        (60.5, 9.99, 500, False),
        (60.5, 9.99, 600, None),
        (59.999, 10.5, 120, None),
        (60.5, -169.5, 0, False),
        (60.4, 10.2, 0, True),
    ],
)
def test_a_polygon_has_holes_and_its_border_is_measured_in_metres(latitude, longitude, error, inside):
    area = from_geojson({"type": "Feature", "geometry": polygon(box(10, 60, 11, 61), box(10.4, 60.4, 10.6, 60.6)[:4])})
    assert stored(area).contains(latitude, longitude, error) is inside


@pytest.mark.parametrize(
    "document",
    [
        polygon(box(179, -17, -179, -16)),
        polygon(box(179, -17, 181, -16)[::-1]),
        polygon(box(-181, -17, -179, -16)),
        {"type": "MultiPolygon", "coordinates": [[box(179, -17, 180, -16)], [box(-180, -17, -179, -16)]]},
    ],
)
def test_a_polygon_reaches_across_the_date_line_however_it_is_drawn(document):
    area = from_geojson(document)
    answers = [area.contains(-16.5, x, 1000) for x in (179.5, 179.999, 180, -180, -179.5, -179.001, -178, 0, 178)]
    assert answers == [True, True, True, True, True, None, False, False, False]


def test_a_border_that_crosses_the_date_line_is_near_on_both_sides():
    area = from_geojson(polygon(box(179, -17, -179, -16)))
    assert [area.contains(-16.001, x, 1000) for x in (179.5, -179.5)] == [None, None]


def test_the_date_line_is_a_border_where_the_area_ends_there():
    assert from_geojson(polygon(box(179, -17, 180, -16))).contains(-16.5, -179.999, 1000) is None


def test_deep_inside_one_polygon_anothers_border_does_not_matter():
    features = [{"type": "Feature", "geometry": polygon(one)} for one in (box(0, 0, 2, 2), box(1, 0, 3, 2))]
    assert from_geojson({"type": "FeatureCollection", "features": features}).contains(1, 1, 1000) is True


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ([], "not GeoJSON"),
        ({"type": "Feature", "geometry": None}, "not GeoJSON"),
        ({"type": "FeatureCollection", "features": []}, "or none"),
        ({"type": "GeometryCollection", "geometries": [polygon(box(0, 0, 1, 1)), {"type": "Point"}]}, "has no inside"),
        (reduce(lambda inner, _: {"type": "Feature", "geometry": inner}, range(2000), polygon()), "not GeoJSON"),
        (polygon(), "empty polygon"),
        (polygon(5), "a list of rings"),
        (polygon([[0, 0], [1, 1], [0, 0]]), "three different corners"),
        (polygon([[0, 0], [1, "x"], [1, 0]]), "as numbers"),
        (polygon(box(37, -122, 38, -121)), "longitude first"),
        (polygon(box(0, 0, 1, 1)) | {"crs": {"properties": {"name": "EPSG:3857"}}}, "WGS 84"),
        (polygon([[0, 80], [120, 80], [-120, 80]]), "round the earth"),
        (polygon([[number / 1000, number % 2] for number in range(1002)]), "up to 1,000 corners"),
    ],
)
def test_geojson_that_is_no_area_is_refused(document, cause):
    with pytest.raises(InvalidError, match=cause):
        from_geojson(document)
