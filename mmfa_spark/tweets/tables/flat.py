"""Rows of a table, or flat JSON objects, read through their column names."""

import re
from collections.abc import Callable, Sequence
from operator import itemgetter
from typing import Any

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.rows.maker import Row, RowMaker
from mmfa_spark.tweets.rows.places import (
    Box,
    Point,
    box_in_cell,
    point_in_cell,
    point_of,
)
from mmfa_spark.tweets.rows.values import ROUNDED, cell_text, identifier, is_missing, twarc_text
from mmfa_spark.tweets.tables import columns

Cells = Sequence[Any]

_LAT_FIRST = ("geocoords", "geocoordinates", "tweetcoord")
_LON_FIRST = ("coordinatescoordinates", "geocoordinatescoordinates", "coordscoords")
_TRUTH = {
    **dict.fromkeys(["true", "t", "1", "1.0", "yes", "y", "wahr", "vrai", "verdadero"], True),
    **dict.fromkeys(["false", "f", "0", "0.0", "no", "n", "falsch", "faux", "falso"], False),
}
_PLACE_TYPE = re.compile(r"""place_type['"]?\s?[:=]\s?['"](\w+)""")
_OFFSET = re.compile(r"([+-]?)(\d\d?):?(\d\d)")


def _first_given(positions: list[int]) -> Callable[[Cells], Any]:
    if not positions:
        return lambda cells: None
    if len(positions) == 1:
        return itemgetter(positions[0])
    return lambda cells: next((cells[i] for i in positions if not is_missing(cells[i])), None)


class FlatLayout:
    """Where one header keeps each field."""

    def __init__(self, header: Sequence[str], kind: str, maker: RowMaker) -> None:
        self._maker = maker
        self._tool = columns.tool_of(header)
        self._layout = f"{self._tool} {kind}" if self._tool else kind
        self._names = [columns.plain(name) for name in header]
        chosen = maker.options.chosen_columns
        self._at = at = columns.find_columns(header, chosen)
        self._get = {field: _first_given(positions) for field, positions in at.items()}
        self._marks_retweets = bool(at["is_retweet"] or at["original"] or at["references"])
        self.has_text, self.has_time = bool(at["text"]), bool(at["created_at"])
        if not self.has_text:
            return
        if bool(at["lat"]) != bool(at["lon"]) and not at["coordinates"]:
            found, lacking = ("lat", "lon") if at["lat"] else ("lon", "lat")
            if chosen.get(lacking) != "" and kind == "table":
                raise InputError(
                    f"it has the column {header[at[found][0]]!r} but none for {lacking}. "
                    f"Name it with --column {lacking}=NAME, or do without: --column {lacking}=."
                )
        for field, name in chosen.items():
            if columns.find_chosen(header, name) is not None:
                maker.tally.columns[field] = name
        if columns.has_geocoded_profiles(header) and "lat" not in chosen:
            maker.tally.assumed[maker.name] = (
                "its lat and long seem to come from users' profiles, and are not used; "
                "--column lat=lat --column lon=long uses them"
            )

    @property
    def has_geotags(self) -> bool:
        return bool(self._at["lat"] or self._at["coordinates"] or self._at["box"])

    def is_whole(self, cells: Cells) -> bool:
        """Whether a short row has only lost empty cells at its end, or is part of a torn one."""
        text, time = self._at["text"][0], self._at["created_at"]
        if max([text, *time]) >= len(cells):
            return False
        return self._maker.has_time(cells[time[0]]) if time else text > 0

    def row(self, cells: Cells) -> Row | None:
        get, at = self._get, self._at
        text, is_retweet = get["text"](cells), None
        if self._marks_retweets:
            is_retweet = self._is_retweet(cells)
            if is_retweet and not is_missing(original := get["original_text"](cells)):
                text = original
        if type(text) is str:
            if len(text) < 5 and is_missing(text):
                text = None
            else:
                text = twarc_text(text) if self._tool == "twarc-csv" else cell_text(text)
        point = point_of(get["lat"](cells), get["lon"](cells)) if at["lat"] and at["lon"] else None
        if point is None and at["coordinates"]:
            point = self._point(cells)
        box, place_type = self._box(cells) if at["box"] else (None, None)
        time = get["created_at"](cells)
        if at["time_of_day"] and type(time) is str and ":" not in time and not is_missing(time):
            clock = get["time_of_day"](cells)
            time = f"{time} {clock}" if ":" in str(clock) else time
        return self._maker.row(
            self._layout,
            get["id"](cells),
            time,
            get["author"](cells) if len(at["author"]) < 2 else self._author(cells),
            text,
            point,
            box,
            place_type,
            is_retweet,
            self._offset(cells) if at["offset"] else None,
        )

    def _author(self, cells: Cells) -> str | None:
        authors = (identifier(cells[i]) for i in self._at["author"])
        return next((author for author in authors if author and author is not ROUNDED), None)

    def _offset(self, cells: Cells) -> str | None:
        # A spreadsheet turns +0530 into 530.
        offset = _OFFSET.fullmatch(str(self._get["offset"](cells)).strip())
        return f"{offset[1] or '+'}{offset[2]}:{offset[3]}" if offset else None

    def _is_retweet(self, cells: Cells) -> bool | None:
        flag = _TRUTH.get(str(self._get["is_retweet"](cells)).strip().lower())
        if flag is not None:
            return flag
        original = self._get["original"](cells)
        has_original = not is_missing(original) and _TRUTH.get(str(original).lower(), True)
        references = (str(cells[i]) for i in self._at["references"])
        return has_original or any("retweeted" in cell for cell in references) or None

    def _point(self, cells: Cells) -> Point | None:
        for position in self._at["coordinates"]:
            cell, name = cells[position], self._names[position]
            # `place` is mostly a name or a box; only twint keeps a point there.
            if is_missing(cell) or (name == "place" and "'Point'" not in repr(cell)[:40]):
                continue
            geojson = name not in ("geo", "place")
            if point := point_in_cell(cell, lat_first=self._lat_first(name), geojson=geojson):
                return point
        return None

    def _lat_first(self, name: str) -> bool | None:
        if order := self._maker.options.coordinate_order:
            return order == "latlon"
        if name in _LON_FIRST or self._tool == "Hydrator":
            return False
        if "lat" in name and (lon := re.search("lon|lng", name)):
            return name.index("lat") < lon.start()
        return True if name in _LAT_FIRST else None

    def _box(self, cells: Cells) -> tuple[Box | None, Any]:
        for position in self._at["box"]:
            cell, name = cells[position], self._names[position]
            if is_missing(cell) or (name == "place" and "bounding_box" not in str(cell)):
                continue
            if box := box_in_cell(cell, longitudes_first=name == "bboxcoords"):
                inner = _PLACE_TYPE.search(str(cell))
                return box, inner[1] if inner else self._get["place_type"](cells)
        return None, None
