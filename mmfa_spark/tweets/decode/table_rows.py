"""The rows of a table."""

from collections.abc import Iterator
from itertools import islice

from mmfa_spark.tweets.decode.records import RecordReader
from mmfa_spark.tweets.packing.streams import Chunks
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.maker import Row, RowMaker
from mmfa_spark.tweets.rows.places import Unordered, point_in_cell
from mmfa_spark.tweets.rows.values import plain
from mmfa_spark.tweets.tables.delimited import Shape, records
from mmfa_spark.tweets.tables.flat import FlatLayout

_SAMPLE_LINES = 100


def rows_in_table(
    chunks: Chunks, shape: Shape, layout: FlatLayout, reader: RecordReader, share: slice
) -> Iterator[Row]:
    header, width, maker = shape.header, len(shape.header), reader.maker
    unlocated = not layout.has_geotags and "location" in map(plain, header)
    for line, cells in islice(records(chunks, shape), share.start, None, share.step):
        if cells is None:
            maker.skip(why.BROKEN, line)
            continue
        if not any(map(str.strip, cells)):
            maker.skip(why.BLANK)
            continue
        if len(cells) != width:
            if any(cells[width:]) or not (layout.has_text and layout.is_whole(cells)):
                maker.skip(why.BROKEN, line)
                continue
            cells = (cells + [""] * width)[:width]
        if cells[-1] == header[-1] and cells[1:] == header[1:] and (width > 1 or cells == header):
            maker.skip(why.REPEATED_HEADER)
        elif shape.json_column is not None:
            yield from reader.rows(cells[shape.json_column], line)
        elif isinstance(post := layout.post(cells), str):
            maker.skip(post)
        elif row := maker.row(*post):
            yield row
            if unlocated and line < _SAMPLE_LINES:
                _point_out_location(header, cells, maker)


def _point_out_location(header: list[str], cells: list[str], maker: RowMaker) -> None:
    for name, cell in zip(header, cells, strict=True):
        if plain(name) == "location" and type(point_in_cell(cell, lat_first=None)) is Unordered:
            maker.assume(
                f"its column {name!r} is taken for the user's profile, and is not used; "
                f"if it holds geotags, give --column coordinates={name}"
            )
