"""Points and boxes, from the API's arrays and from the cells of tables."""

import math
import re
from typing import Any, NamedTuple

from mmfa_spark.tweets.rows.values import is_missing, unwrapped

# Latitude and longitude. NaN stands for a value that was given but is unreadable.
Point = tuple[float, float]
# West, south, east, north. West is the greater where the box crosses the antimeridian.
Box = tuple[float, float, float, float]

UNREADABLE: Point = (math.nan, math.nan)
_KM_PER_DEGREE = 111.2

_DOT_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_COMMA_NUMBER = re.compile(r"[-+]?\d+(?:,\d+)?")
_ANGLE = re.compile(
    r"([NSEW]?) ?([-+]?\d+(?:[.,]\d+)?) ?(?:[°º] ?(?:(\d+(?:[.,]\d+)?) ?['′’] ?"
    r"(?:(\d+(?:[.,]\d+)?) ?(?:[\"″”]|''))?)?)? ?([NSEW]?)"
)
_COMPASS_PAIR = re.compile(r"([^NSEW]+([NSEW]))[,; ]*([^NSEW]+([NSEW]))")
_NAMED = re.compile(r"""\b(lat|lon|lng)[a-z]*['"]?\s?[:=]\s?['"]?([-+.\deE]+)""", re.IGNORECASE)
_MONGO_NUMBER = re.compile(r"""\{ ?['"]\$number\w+['"] ?: ?['"]([^'"]*)['"] ?\}""")
_ARRAY = re.compile(r"""coordinates['"]?\s?[:=]\s?(\[[-+\d.,eE\s\[\]]*\])""")


class Unordered(NamedTuple):
    """Two coordinates from a cell that does not say which is the latitude."""

    first: float
    second: float


def degrees(value: Any) -> float | None:
    """One coordinate: None if missing, NaN if unreadable."""
    try:
        number = float(value)
        return number if number == number else None
    except (TypeError, ValueError, OverflowError):
        value = unwrapped(value)
    if is_missing(value):
        return None
    angle = _ANGLE.fullmatch(str(value).strip().removeprefix("'").replace("−", "-"))
    if angle is None:
        return math.nan
    parts = (abs(float((part or "0").replace(",", "."))) for part in angle.group(2, 3, 4))
    size = sum(part / 60**place for place, part in enumerate(parts))
    return -size if angle[2][0] == "-" or (angle[1] or angle[5]) in ("S", "W") else size


def point_of(lat: Any, lon: Any) -> Point | None:
    if lat == "" == lon or lat is None is lon:
        return None
    north, east = degrees(lat), degrees(lon)
    if north is None or east is None:
        return None if north is east else UNREADABLE
    return north, east


def point_in_array(pair: Any, *, lat_first: bool) -> Point | None:
    if not pair:
        return None
    if type(pair) is not list or len(pair) not in (2, 3):
        return UNREADABLE
    return point_of(pair[0], pair[1]) if lat_first else point_of(pair[1], pair[0])


def point_in_cell(cell: Any, *, lat_first: bool | None, geojson: bool = True) -> Point | None:
    """Both coordinates from one cell, `Unordered` if neither it nor its column tells the order.

    geojson: whether an object such as {"type": "Point", "coordinates": […]} is a true GeoJSON
        one, with its longitude first. The API's old `geo` field looks the same and is not.
    """
    text = _written(cell).strip().replace("−", "-")
    if len(text) > 2000:
        return UNREADABLE
    named = {name[:2].lower(): number for name, number in _NAMED.findall(text)}
    if "la" in named:
        return point_of(named["la"], named.get("lo") or named.get("ln"))
    if array := _ARRAY.search(text):
        # API v2 nests true GeoJSON under `geo`.
        text, lat_first = array[1], not geojson and text.count("coordinates") == 1
    elif text.startswith("{"):
        return None
    elif text.upper().startswith("POINT"):
        lat_first = False
    elif compass := _COMPASS_PAIR.fullmatch(text):
        return point_of(*compass.group(1, 3) if compass[2] in "NS" else compass.group(3, 1))
    numbers = _numbers(text, 2)
    if not numbers and all(is_missing(word) for word in re.findall(r"\w\w+", text)):
        return None
    if len(numbers) != 2:
        return UNREADABLE
    if lat_first is None:
        return Unordered(*numbers)
    return point_in_array(numbers, lat_first=lat_first)


def _written(cell: Any) -> str:
    text = str(cell)
    return _MONGO_NUMBER.sub(r"\1", text) if "$number" in text else text


def _numbers(text: str, expected: int) -> list[float]:
    if "." not in text and len(found := _COMMA_NUMBER.findall(text)) == expected:
        return [float(number.replace(",", ".")) for number in found]
    return [float(number) for number in _DOT_NUMBER.findall(text)]


def box_in_array(array: Any) -> Box | None:
    """A box from [west, south, east, north], or from a polygon's [lon, lat] corners."""
    try:
        if type(array[0]) is not list:
            west, south, east, north = map(float, array)
            return _checked(west, south, east, north)
        corners = array[0] if type(array[0][0]) is list else array
        return _around([float(c[0]) for c in corners], [float(c[1]) for c in corners])
    except TypeError:
        # The numbers may be in MongoDB's wrappers.
        return box_in_cell(array) if type(array) is list else None
    except (ValueError, LookupError, OverflowError):
        return None


def box_in_cell(cell: Any, *, longitudes_first: bool = False) -> Box | None:
    """longitudes_first: rtweet lists the four longitudes, then the four latitudes."""
    text = _written(cell)
    if len(named := _NAMED.findall(text)) >= 4:
        lats = [degrees(number) or 0.0 for name, number in named if name.lower() == "lat"]
        lons = [degrees(number) or 0.0 for name, number in named if name.lower() != "lat"]
        return _around(lons, lats) if len(lats) == len(lons) else None
    if array := _ARRAY.search(text):
        text = array[1]
    elif text.startswith("{"):
        return None
    numbers = _numbers(text, 4)
    if len(numbers) == 4:
        return _checked(*numbers)
    if len(numbers) not in (8, 10):
        return None
    if longitudes_first:
        return _around(numbers[:4], numbers[4:])
    return _around(numbers[::2], numbers[1::2])


def _around(lons: list[float], lats: list[float]) -> Box | None:
    west, east = min(lons), max(lons)
    if 180 < east - west < 360:
        west, east = east, west
    return _checked(west, min(lats), east, max(lats))


def _checked(west: float, south: float, east: float, north: float) -> Box | None:
    box = west, south, east, north
    return box if all(map(math.isfinite, box)) else None


def centre_and_diagonal(box: Box) -> tuple[Point, float]:
    """The box's centre, and its diagonal in km."""
    west, south, east, north = box
    width = east - west if west <= east else east - west + 360
    lat, lon = south / 2 + north / 2, west + width / 2
    across = width * math.cos(math.radians(lat))
    return (lat, lon - 360 if lon > 180 else lon), _KM_PER_DEGREE * math.hypot(
        across, north - south
    )


def in_range(lat: float, lon: float) -> bool:
    return -90 <= lat <= 90 and -180 <= lon <= 180
