"""Which part of the world each map shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmfa_spark.describe.places import MIN_VOICES
from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import FloatArray

# Width over height of every map; page.css has the same ratio.
ASPECT = 1.6
# The outlines are good to about a kilometre, which would show in anything smaller.
_LEAST_HEIGHT = 0.5
_MARGIN = 1.25
_WORLD_FROM = 170.0
_WORLD_SQUEEZE = 0.75
_CLOSE_SHARE = 0.88
_CLOSE_KM = {"local": 150.0, "regional": 800.0}
_AREA_KM = 100.0


@dataclass(frozen=True)
class Frame:
    """A box in degrees. Across the antimeridian, `west` or `east` lies beyond ±180."""

    west: float
    south: float
    east: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def is_world(self) -> bool:
        return self.width >= _WORLD_FROM

    def grown(self, share: float) -> "Frame":
        x, y = share * self.width, share * (self.north - self.south)
        return Frame(self.west - x, self.south - y, self.east + x, self.north + y)

    def holds(self, other: "Frame") -> bool:
        across = self.west <= other.west and other.east <= self.east
        return across and self.south <= other.south and other.north <= self.north

    def to_json(self) -> list[float]:
        return [round(float(edge), 4) for edge in (self.west, self.south, self.east, self.north)]


def busiest_point(location: dict[str, Any]) -> tuple[float, float] | None:
    """(lat, lon) of the busiest area, unless so few accounts are there that it gives one away."""
    # The share is rounded to three decimals.
    if (location["share"] + 0.0005) * location["accounts"] < MIN_VOICES:
        return None
    return location["lat"], location["lon"]


def event_frames(location: dict[str, Any]) -> list[tuple[str, Frame]]:
    """The named views of an event, first the one to open with."""
    if not location["cells"]:
        return []
    cells = np.array(location["cells"], dtype=float)
    whole, point = ("All places", fit(cells)), busiest_point(location)
    if point is None:
        return [whole]
    km = sphere.distance_km(sphere.unit_vectors(*cells[:, :2].T), sphere.unit_vectors(*point))
    reach = _CLOSE_KM.get(location["scope"], _AREA_KM)
    # A pooled cell wider than the area says nothing about places within it.
    rows = np.flatnonzero((km <= reach) & (cells[:, 2] * 111 <= reach))
    if not len(rows):
        return [whole]
    rows = rows[np.argsort(km[rows], kind="stable")]
    share = np.cumsum(cells[rows, 3]) / cells[rows, 3].sum()
    close = ("Busiest area", fit(cells[rows[: np.searchsorted(share, _CLOSE_SHARE) + 1]]))
    if whole[1].width < 1.3 * close[1].width:
        return [whole]
    return [close, whole] if location["scope"] in _CLOSE_KM else [whole, close]


def fit(cells: FloatArray) -> Frame:
    """The smallest frame of the maps' shape around cells of [lat, lon, width, accounts]."""
    lat, lon, half = cells[:, 0], cells[:, 1], cells[:, 2] / 2
    frame = _around(lat, _unwrapped(lon), half, None)
    if not frame.is_world:
        return frame
    # A map this wide is easier to read cut at the antimeridian, as atlases have it.
    frame = _around(lat, lon, half, _WORLD_SQUEEZE)
    width = min(max(frame.width, _WORLD_FROM + 1), 360.0)
    west = min(max((frame.west + frame.east - width) / 2, -180.0), 180.0 - width)
    height = width * _WORLD_SQUEEZE / ASPECT
    if np.ptp(lat) > height - 4:
        return Frame(-180.0, -94.0, 180.0, 94.0)
    # Spare height goes to the Arctic, where the land is, and not to the Southern Ocean.
    south = max((frame.south + frame.north - height) / 2, min(-64.0, float(lat.min()) - 2))
    return Frame(west, south, west + width, south + height)


def _unwrapped(lon: FloatArray) -> FloatArray:
    """Longitudes that run on across the antimeridian, if the widest gap is elsewhere."""
    ordered = np.sort(lon)
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    return np.where(lon < ordered[gaps.argmax()], lon + 360, lon)


def _around(lat: FloatArray, lon: FloatArray, half: FloatArray, squeeze: float | None) -> Frame:
    """squeeze: the drawn length of a degree east against one north; by default the true one."""
    west, east = float((lon - half).min()), float((lon + half).max())
    south, north = float((lat - half).min()), float((lat + half).max())
    x, y = (west + east) / 2, (south + north) / 2
    squeeze = squeeze or max(float(np.cos(np.radians(y))), 0.2)
    margin = 1.1 if east - west > 60 else _MARGIN
    height = max(margin * max(north - south, (east - west) * squeeze / ASPECT), _LEAST_HEIGHT)
    width = height * ASPECT / squeeze
    return Frame(x - width / 2, y - height / 2, x + width / 2, y + height / 2)
