"""The backdrops of the page's maps: outlines and town names, shared between like frames."""

from functools import cache
from typing import Any

import numpy as np

from mmfa_spark.describe.gazetteer import gazetteer
from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.report.frames import Frame
from mmfa_spark.report.outlines import outlines

_WORLD = Frame(-180.0, -90.0, 180.0, 90.0)
# Grid steps across a backdrop: about one for each pixel of a large map.
_STEPS = 1400
# Once the backdrops have this many points, the grid coarsens in proportion to keep the file small.
_FINE_POINTS = 60_000
_TOWN_GRID = (12, 12)
_TOWNS = 45


class Atlas:
    """Collects the backdrops that some frames need."""

    def __init__(self) -> None:
        self.backdrops: list[dict[str, Any]] = []
        self._frames: list[Frame] = []
        self._points = 0

    def view(self, frame: Frame) -> dict[str, Any]:
        """What the page needs to draw a frame: its box, and the number of its backdrop."""
        return {"box": frame.to_json(), "backdrop": self._backdrop(frame)}

    def _backdrop(self, frame: Frame) -> int:
        needed = _WORLD if frame.is_world else frame.grown(0.03)
        drawn = _WORLD if frame.is_world else frame.grown(0.2)
        step = drawn.width / _STEPS * max(self._points / _FINE_POINTS, 1)
        for number, known in enumerate(self._frames):
            is_fine_enough = self.backdrops[number]["step"] < 1.5 * step
            # A far wider backdrop would have too few towns in this frame.
            if known.holds(needed) and is_fine_enough and known.width < 2.5 * drawn.width:
                return number
        layers = outlines(drawn, step)
        self._points += sum(len(line) for lines in layers.values() for line in lines) // 2
        self._frames.append(drawn)
        self.backdrops.append(
            {
                "origin": drawn.to_json()[:2],
                "step": step,
                "layers": layers,
                "towns": [] if frame.is_world else _towns(drawn),
            }
        )
        return len(self._frames) - 1


def _towns(frame: Frame) -> list[tuple[str, float, float]]:
    """(name, lat, lon) of the largest town in each part of the frame, the largest first."""
    order, lats, lons = _by_latitude()
    band = slice(*np.searchsorted(lats, [frame.south, frame.north]))
    x = (lons[band] - frame.west) % 360 / frame.width
    inside = np.flatnonzero(x < 1)
    inside = inside[np.argsort(-gazetteer().populations[order[band][inside]], kind="stable")]
    y = (lats[band][inside] - frame.south) / (frame.north - frame.south)
    part = (x[inside] * _TOWN_GRID[0]).astype(int) * _TOWN_GRID[1] + (y * _TOWN_GRID[1]).astype(int)
    largest = inside[np.sort(np.unique(part, return_index=True)[1])[:_TOWNS]]
    known = gazetteer()
    return [
        (known.name(town), round(float(known.lat[town]), 3), round(float(known.lon[town]), 3))
        for town in order[band][largest]
    ]


@cache
def _by_latitude() -> tuple[IntArray, FloatArray, FloatArray]:
    lat, lon = sphere.degrees(gazetteer().vectors)
    order = np.argsort(lat)
    return order, lat[order], lon[order]
