"""Where an event's tweets are. A place is shown only if several accounts stand behind it."""

from collections import Counter
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from mmfa_spark.describe.activity import CELL_DEGREES
from mmfa_spark.describe.gazetteer import gazetteer
from mmfa_spark.describe.phrases import MIN_VOICES
from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import FloatArray, IntArray

_AREA_KM = 100.0
# An event's scope is the first of these radii that holds this share of its accounts.
_SCOPES = (("local", 150.0), ("regional", 800.0), ("continental", 4000.0), ("global", np.inf))
_SCOPE_SHARE = 0.7
_GRIDS = (CELL_DEGREES, 0.25, 1.0, 5.0)
_MAX_CELLS = 400
_MAX_PLACES = 5


def describe_place(cells: FloatArray, voices: IntArray) -> dict[str, Any] | None:
    """The `location` of events.json, from the accounts in each (lat, lon) cell."""
    total = int(voices.sum())
    if total < MIN_VOICES:
        return None
    vectors = sphere.unit_vectors(*cells.T)
    centre = busiest_area(vectors, voices)
    km = sphere.distance_km(vectors, centre)
    mean = sphere.normalised(voices @ vectors)
    mean = mean if mean.any() else centre
    spread = np.sqrt(np.average(sphere.distance_km(vectors, mean) ** 2, weights=voices))
    (lat, mean_lat), (lon, mean_lon) = np.round(
        sphere.degrees(np.array([centre, mean])), 2
    ).tolist()
    return {
        "lat": lat,
        "lon": lon,
        "share": round(float(voices[km <= _AREA_KM].sum() / total), 3),
        "mean_lat": mean_lat,
        "mean_lon": mean_lon,
        "spread_km": round(float(spread)),
        "scope": next(s for s, r in _SCOPES if voices[km <= r].sum() >= _SCOPE_SHARE * total),
        "accounts": total,
        **_named(vectors, voices),
        "cells": _binned(cells, voices),
    }


def busiest_area(vectors: FloatArray, voices: IntArray) -> FloatArray:
    """The centre of the circle that holds most accounts. The mean of them all can be at sea."""
    candidates = vectors[np.argsort(-voices, kind="stable")[:300]]
    circles = KDTree(vectors).query_ball_point(candidates, _AREA_KM / sphere.EARTH_RADIUS_KM)
    inside = max(circles, key=lambda circle: voices[circle].sum())
    return sphere.normalised(voices[inside] @ vectors[inside])


def share_near(cells: FloatArray, voices: IntArray, lat: float, lon: float) -> float:
    """The share of these accounts in the area around a point."""
    km = sphere.distance_km(sphere.unit_vectors(*cells.T), sphere.unit_vectors(lat, lon))
    return float(voices[km <= _AREA_KM].sum() / max(voices.sum(), 1))


def _named(vectors: FloatArray, voices: IntArray) -> dict[str, Any]:
    names, total = gazetteer(), int(voices.sum())
    towns: Counter[int] = Counter()
    for town, count in zip(names.nearest(vectors).tolist(), voices.tolist(), strict=True):
        towns[town] += count
    del towns[-1]
    countries: Counter[str] = Counter()
    for town, count in towns.items():
        countries[names.country(town)] += count

    def main(counts: Counter[Any]) -> list[tuple[Any, float]]:
        return [
            (k, round(n / total, 3)) for k, n in counts.most_common(_MAX_PLACES) if n >= MIN_VOICES
        ]

    places = [
        {
            "name": names.name(town),
            "region": names.region(town),
            "country": names.country(town),
            "lat": round(float(names.lat[town]), 2),
            "lon": round(float(names.lon[town]), 2),
            "share": share,
        }
        for town, share in main(towns)
    ]
    return {"places": places, "countries": [{"name": k, "share": s} for k, s in main(countries)]}


def _binned(cells: FloatArray, voices: IntArray) -> list[list[float]]:
    """[lat, lon, width in degrees, accounts] of the cells to draw. Cells with too few accounts
    are pooled on ever coarser grids, and left out if that is not enough."""
    for finest in range(len(_GRIDS)):
        shown: list[list[float]] = []
        points, counts = cells, voices
        for width in _GRIDS[finest:]:
            corners, which = np.unique(np.floor(points / width), axis=0, return_inverse=True)
            points, counts = (corners + 0.5) * width, np.bincount(which.ravel(), counts).astype(int)
            enough = counts >= MIN_VOICES
            for (lat, lon), count in zip(
                points[enough].round(3).tolist(), counts[enough].tolist(), strict=True
            ):
                shown.append([lat, lon, width, count])
            points, counts = points[~enough], counts[~enough]
        if len(shown) <= _MAX_CELLS:
            break
    return shown
