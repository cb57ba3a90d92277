"""The data that goes into the page.

Fields are named one by one, because the page gets passed around: run.json, for one, has the
bounds of all geotags, which are the positions of single tweets.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import floor
from typing import Any

import numpy as np

from mmfa_spark.report.atlas import Atlas
from mmfa_spark.report.frames import busiest_point, event_frames, fit

_EVENT = (
    *("id", "parent", "label", "status", "words", "word_scores"),
    *("tweets", "authors", "time", "confident", "few_accounts"),
)
_LOCATION = ("scope", "accounts", "countries", "places")
_HASHTAG = ("hashtag", "event", "weight", "dominant", "tweets", "authors")
_INPUT = ("tweets", "with_location", "skipped", "passed_over", "damaged", "warnings")
_FIT = ("round", "of", "hashtags", "events", "k_scores", "objective", "converged")
# Hashtags closer than this part of the MDS map's width are drawn as one point.
_MDS_GRAIN = 1 / 70
# The smallest points beyond this many are left out, or the map would be slow to draw.
_MDS_POINTS = 1500


def page_content(
    document: dict[str, Any],
    hashtags: list[dict[str, Any]],
    run: dict[str, Any],
    evaluation: dict[str, Any],
) -> dict[str, Any]:
    """What the page's scripts know as `report`."""
    atlas = Atlas()
    rows = {row["hashtag"]: at for at, row in enumerate(hashtags)}
    return {
        "overview": _overview(document["events"], atlas),
        "events": [_event(event, rows, atlas) for event in document["events"]],
        "backdrops": atlas.backdrops,
        "ended": [event["label"] for event in document["ended"]],
        "bins": document["time_bins"],
        "hashtags": {name: [row[name] for row in hashtags] for name in _HASHTAG},
        "input": _only(run["input"], _INPUT),
        "filters": run["filters"],
        "fits": [_only(one, _FIT) for one in run["fits"]],
        "synthetic": run.get("synthetic", False),
        "modalities": run["modalities"],
        "version": run["versions"]["mmfa-spark"],
        "agreement": evaluation["agreement"],
        "goodness": evaluation["goodness_of_fit"],
        "mds": {
            by: _mds_points(evaluation["hashtags"], evaluation["hashtags"][by])
            for by in ("cluster", "label")
            if evaluation["hashtags"][by]
        },
    }


def _only(source: dict[str, Any], keys: Sequence[str]) -> dict[str, Any]:
    return {key: source[key] for key in keys}


def _event(event: dict[str, Any], rows: dict[str, int], atlas: Atlas) -> dict[str, Any]:
    location = event["location"]
    return {
        **_only(event, _EVENT),
        "hashtags": [rows[name] for name in event["hashtags"] if name in rows],
        "location": location
        and {
            **_only(location, _LOCATION),
            "point": busiest_point(location),
            "grids": _grids(location["cells"]),
            "views": [{"name": name, **atlas.view(box)} for name, box in event_frames(location)],
        },
    }


def _grids(cells: list[list[float]]) -> list[tuple[float, list[int]]]:
    """For each width, the row, column and accounts of its cells, end to end: half the bytes."""
    grids: defaultdict[float, list[int]] = defaultdict(list)
    for lat, lon, width, accounts in cells:
        grids[width] += floor(lat / width), floor(lon / width), int(accounts)
    return list(grids.items())


def _overview(events: list[dict[str, Any]], atlas: Atlas) -> dict[str, Any] | None:
    places = (e["location"] for e in events if e["parent"] is None and e["location"])
    cells = [cell for location in places for cell in location["cells"]]
    return atlas.view(fit(np.array(cells, dtype=float))) if cells else None


def _mds_points(hashtags: dict[str, Any], groups: list[Any]) -> list[dict[str, Any]]:
    """The MDS map's points, largest first. Most hashtags sit exactly on their event's vertex, so
    those that coincide and share a group are one point, named after its first few."""
    xs, ys = hashtags["x"], hashtags["y"]
    grain = (max(np.ptp(xs), np.ptp(ys)) or 1.0) * _MDS_GRAIN
    merged: defaultdict[tuple[Any, int, int], list[int]] = defaultdict(list)
    spots = np.rint(np.array([xs, ys]) / grain).astype(int).tolist()
    for row, key in enumerate(zip(groups, *spots, strict=True)):
        merged[key].append(row)
    largest = sorted(merged.items(), key=lambda item: -len(item[1]))
    return [
        {
            "x": xs[rows[0]],
            "y": ys[rows[0]],
            "group": group,
            "count": len(rows),
            "names": [hashtags["hashtag"][row] for row in rows[:3]],
        }
        for (group, _, _), rows in largest[:_MDS_POINTS]
    ]
