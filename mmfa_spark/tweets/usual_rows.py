"""The rows of a typed table that need no judgement, made into tweets a column at a time.

Nothing is decided here. A row with anything to mend, to count as a flaw or to think about is left
for the decoder, which takes thirty times as long over it.
"""

from contextlib import suppress
from datetime import UTC

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.rows.maker import POINT
from mmfa_spark.tweets.rows.times import Clock
from mmfa_spark.tweets.table import SCHEMA
from mmfa_spark.tweets.tables.columns import find_columns

Mask = NDArray[np.bool_]
# A column as the tweet table has it, and the rows in which that is right.
_Column = tuple[pa.Array, Mask]

_FIELDS = ("id", "created_at", "author", "text", "lat", "lon", "is_retweet")
# Looked at only if the first column of their field is empty, or the text is marked as cut.
_SECOND_CHOICES = ("id", "author", "text", "hashtags")
_YEAR_2002, _YEAR_2100 = 1_009_843_200, 4_102_444_800
_API_TIME = r"^[A-Z][a-z]{2} [A-Z][a-z]{2} \d\d \d\d:\d\d:\d\d \+0000 \d{4}$"
# The words that stand for a missing value are all shorter than this.
_SHORTEST = 5
_NAME = r"^[A-Za-z_][\w.-]*$"
_ODD_TEXT = r"""^b['"]|<U\+|\r|&(#|quot|apos|nbsp)|^[\s\pZ\pC]*$"""
_CUT_HASHTAG = r"[#＃]\S*( ?\.\.\.|…)( \S+)?$"
_WORD_BYTES = np.array([bytes([byte]).isalnum() or byte == ord("_") for byte in range(256)])
_ESCAPES = {"&lt;": "<", "&gt;": ">", "&amp;": "&"}


def usual_tweets(table: pa.Table, options: ReadOptions) -> tuple[pa.Table, Mask]:
    """Every row as a tweet, and the rows for which that is what the decoder would give."""
    rows = len(table)
    usual = np.ones(rows, bool)
    given = dict.fromkeys(_FIELDS, pa.nulls(rows))
    for column in table.columns:
        if pa.types.is_nested(column.type):
            usual &= _true(column.is_null())
    for field, positions in find_columns(table.column_names, options.chosen_columns).items():
        for rank, position in enumerate(positions):
            column = table.column(position)
            if field in given and rank == 0:
                given[field] = _plain(column)
            elif field not in _SECOND_CHOICES:
                is_false = field == "truncated" and column.type == pa.bool_()
                usual &= ~_true(column) if is_false else _true(column.is_null())
            elif field in given:
                usual &= _true(given[field].is_valid())
    text, is_retweet, usual_text = _text(given["text"], given["is_retweet"])
    lat, lon, usual_point = _point(given["lat"], given["lon"])
    usual &= usual_text & usual_point
    columns = [_id(given["id"]), _second(given["created_at"], options), _id(given["author"])]
    for _, is_right in columns:
        usual &= is_right
    geotag = pc.if_else(lat.is_valid(), POINT, None)
    arrays = [*(array for array, _ in columns), text, lat, lon, is_retweet, geotag]
    return pa.table(arrays, schema=SCHEMA), usual


def _plain(column: pa.ChunkedArray) -> pa.Array:
    array = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    array = array.dictionary_decode() if pa.types.is_dictionary(array.type) else array
    if array.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        # By way of bytes, since a Parquet reader does not check that a string is UTF-8.
        with suppress(pa.ArrowInvalid):
            return array.cast(pa.binary()).cast(pa.string())
        return array.cast(pa.large_binary())
    return array


def _true(truths: pa.Array | pa.ChunkedArray) -> Mask:
    return np.asarray(truths.fill_null(False))


def _unread(array: pa.Array, kind: pa.DataType) -> _Column:
    return pa.nulls(len(array), kind), _true(array.is_null())


def _matching(texts: pa.Array, suspects: Mask, pattern: str) -> Mask:
    """A pattern costs too much to try on every row."""
    found = np.zeros(len(texts), bool)
    if suspects.any():
        found[suspects] = _true(pc.match_substring_regex(texts.filter(suspects), pattern))
    return found


def _id(array: pa.Array) -> _Column:
    if pa.types.is_integer(array.type):
        array = array.cast(pa.string())
    if array.type != pa.string():
        return _unread(array, pa.string())
    usual = _true(pc.ascii_is_decimal(array)) & ~_true(pc.ends_with(array, "00000000"))
    may_be_name = ~usual & _true(pc.greater_equal(pc.binary_length(array), _SHORTEST))
    # rtweet guards a number with an x.
    usual |= _matching(array, may_be_name, _NAME) & ~_matching(
        array, _true(pc.starts_with(array, "x")), r"^x\d"
    )
    return array, usual | _true(array.is_null())


def _second(array: pa.Array, options: ReadOptions) -> _Column:
    missing = _true(array.is_null())
    if array.type == pa.string():
        array = _parsed(array)
    if pa.types.is_timestamp(array.type) and (array.type.tz or options.zone is UTC):
        second = array.cast(pa.timestamp("s", array.type.tz), safe=False).cast(pa.int64())
    elif pa.types.is_signed_integer(array.type):
        array = array.cast(pa.int64())
        second = pc.if_else(pc.less(array, _YEAR_2100), array, pc.divide(array, 1000))
    else:
        return pa.nulls(len(array), pa.int64()), missing
    is_likely = pc.and_(pc.greater(second, _YEAR_2002), pc.less(second, _YEAR_2100))
    return second, missing | _true(is_likely)


def _parsed(times: pa.Array) -> pa.Array:
    """ISO times as timestamps, or the API's as seconds; null for any other."""
    for zone in ("UTC", None):
        with suppress(pa.ArrowInvalid):
            # Failing on the first row is cheap, and failing on all is not.
            times.drop_null()[:1].cast(pa.timestamp("us", zone))
            return times.cast(pa.timestamp("us", zone))
    encoded, clock = times.dictionary_encode(), Clock(UTC, None)
    seconds = np.zeros(len(encoded.dictionary), np.int64)
    (known,) = np.nonzero(_true(pc.match_substring_regex(encoded.dictionary, _API_TIME)))
    with suppress(ValueError):
        seconds[known] = list(map(clock.seconds, encoded.dictionary.take(known).to_pylist()))
    return pa.array(seconds).take(encoded.indices)


def _point(lat: pa.Array, lon: pa.Array) -> tuple[pa.Array, pa.Array, Mask]:
    if not (pa.types.is_floating(lat.type) and pa.types.is_floating(lon.type)):
        nothing, usual = _unread(lat, pa.float64())
        return nothing, nothing, usual & _true(lon.is_null())
    north, east = (a.cast(pa.float64()).to_numpy(zero_copy_only=False) for a in (lat, lon))
    nowhere = np.isnan(north) & np.isnan(east)
    usual = nowhere | ((abs(north) <= 90) & (abs(east) <= 180) & ((north != 0) | (east != 0)))
    return pa.array(north, mask=nowhere), pa.array(east, mask=nowhere), usual


def _text(text: pa.Array, flag: pa.Array) -> tuple[pa.Array, pa.Array, Mask]:
    """The texts, whether each is a retweet, and the rows in which both are right."""
    rows = len(text)
    if text.type != pa.string() or not (pc.max(pc.binary_length(text)).as_py() or 0):
        return pa.nulls(rows, pa.string()), pa.nulls(rows, pa.bool_()), np.zeros(rows, bool)
    _, offsets, values = text.buffers()
    ends = np.frombuffer(offsets, np.int32)[text.offset :][: rows + 1]
    data = np.frombuffer(values, np.uint8)[: ends[-1]]

    def holding(sign: str) -> Mask:
        found = np.zeros(rows, bool)
        places = ends[0] + np.flatnonzero(data[ends[0] :] == ord(sign))
        found[np.searchsorted(ends, places, "right") - 1] = True
        return found

    first, last = data.take(ends[:-1], mode="clip"), data.take(ends[1:] - 1, mode="clip")
    escaped = holding("&")
    # These are the bytes that a b'…' or any kind of space can begin with.
    begins_oddly = (first <= 32) | np.isin(first, list(b"b\xc2\xe1\xe2\xe3"))
    usual = _true(text.is_valid()) & (np.diff(ends) >= _SHORTEST)
    usual &= ~_matching(text, escaped | holding("<") | holding("\r") | begins_oddly, _ODD_TEXT)

    marked = _true(pc.starts_with(text, "RT @"))
    after = data.take(ends[:-1] + 4, mode="clip")
    is_retweet = marked & _WORD_BYTES[after]
    usual &= is_retweet | ~_true(pc.starts_with(text, "RT"))
    usual &= ~_matching(text, is_retweet & np.isin(last, list(".…".encode())), _CUT_HASHTAG)
    if flag.type == pa.bool_():
        is_retweet = np.where(_true(flag.is_valid()), _true(flag), is_retweet)
    else:
        usual &= _true(flag.is_null())

    if escaped.any():
        mended = text.filter(escaped)
        for escape, sign in _ESCAPES.items():
            mended = pc.replace_substring(mended, escape, sign)
        text = pc.replace_with_mask(text, pa.array(escaped), mended)
    return text, pa.array(is_retweet), usual
