"""Cutting JSON text into values: one a line, or an array or a run of objects in any shape."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import msgspec

from mmfa_spark.tweets.decode.records import RecordReader, parsed
from mmfa_spark.tweets.layouts import api
from mmfa_spark.tweets.packing.streams import Chunks, as_file
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.maker import Row, RowMaker
from mmfa_spark.tweets.rows.problems import MAX_RECORD_BYTES, Damaged, record_too_large

_OBJECT_LINE = re.compile(rb'\{ ?".*\},?[ \t\r]*')
# The archive that Twitter gives an account's owner assigns its array to a variable.
_SCRIPT = r"(?:window\.YTD[\w.]+ ?= ?)?"
_DOCUMENT = re.compile(rb"\s*" + _SCRIPT.encode() + rb'(?:\[\s*)*(?:\{\s*["}]|\[\s*\])')
_BETWEEN = re.compile(rf"[\s,\[\]\ufeff]*{_SCRIPT}[\s,\[\]]*")
_FIRST_KEY = re.compile(r'\{\s*"\w+"')
_BROKEN = object()

_decode_v1 = msgspec.json.Decoder(api.V1Fields).decode
_decode_at = json.JSONDecoder(strict=False).raw_decode


def is_json_lines(head: bytes) -> bool:
    """Whether whole objects stand on lines of their own. The first lines may be broken."""
    if head.lstrip().startswith(b"[") and _DOCUMENT.match(head):
        return False
    # One such line alone could be part of a tweet's text in a table.
    first_lines = head.split(b"\n", 50)[:-1]
    found = sum(_OBJECT_LINE.fullmatch(line) is not None for line in first_lines)
    return found > (0 if is_json(head) else sum(1 for line in first_lines if line.strip()) // 4)


def has_json_lines(head: bytes) -> bool:
    """Whether objects with text stand on lines of their own anywhere, as after a log's preamble."""
    found = (line for line in head.split(b"\n") if _OBJECT_LINE.fullmatch(line))
    return sum(b'text"' in line or b'"body"' in line for line in found) > 1


def is_json(head: bytes) -> bool:
    return _DOCUMENT.match(head) is not None


def lines_of(chunks: Chunks) -> Iterator[bytes]:
    return iter(partial(as_file(chunks).readline, MAX_RECORD_BYTES + 1), b"")


def rows_in_lines(lines: Iterable[tuple[int | None, bytes]], maker: RowMaker) -> Iterator[Row]:
    """lines: each with its number, where that is known."""
    reader = RecordReader(maker)
    try_v1 = not maker.options.columns
    for number, line in lines:
        if len(line) > MAX_RECORD_BYTES:
            raise record_too_large()
        if line.isspace():
            maker.skip(why.BLANK)
            continue
        if try_v1:
            try:
                record: Any = _decode_v1(line)
            except (ValueError, RecursionError):
                pass
            else:
                if api.is_v1(record):
                    if row := api.v1_row(record, maker):
                        yield row
                    continue
                if len(record) == 1 and type(record.get("delete")) is dict:
                    maker.skip(why.NOTICE)
                    continue
        yield from _rows_in_line(line, number, reader)


def _rows_in_line(line: bytes, number: int | None, reader: RecordReader) -> Iterator[Row]:
    try:
        values: list[Any] = [parsed(line)]
    except ValueError:
        # Writers that were restarted leave several values on a line, or a comma after one.
        values = list(_Scanner(iter([line]), resumes=False).values())
    if not values:
        # What is left of an array's brackets, where files were joined, is no record.
        reader.maker.skip(why.BLANK if len(line.strip()) <= 3 else why.BROKEN, number)
    for value in values:
        if value is _BROKEN:
            reader.maker.skip(why.BROKEN, number)
        else:
            yield from reader.rows(value, number)


def rows_in_document(chunks: Chunks, maker: RowMaker, share: slice) -> Iterator[Row]:
    reader = RecordReader(maker)
    for value in islice(_Scanner(chunks, resumes=True).values(), share.start, None, share.step):
        if value is _BROKEN:
            maker.skip(why.BROKEN)
        else:
            yield from reader.rows(value)


class _Scanner:
    """The elements of arrays and the objects between them, without holding the whole text.

    resumes: whether to look for the next element after a broken one.
    """

    def __init__(self, chunks: Chunks, *, resumes: bool) -> None:
        self._texts = codecs.iterdecode(chunks, "utf-8", "surrogateescape")
        self._resumes = resumes
        self._text = ""
        self._at = 0
        self._damage: Damaged | None = None
        self._opening: re.Pattern[str] | None = None

    def values(self) -> Iterator[Any]:
        while self._to_next_value():
            if self._opening is None and self._resumes:
                self._opening = self._opening_like_this()
            try:
                value, self._at = _decode_at(self._text, self._at)
            except (ValueError, RecursionError) as error:
                if self._may_be_unfinished(error) and self._read_more():
                    continue
                yield _BROKEN
                if not self._resume():
                    break
            else:
                # A bare word or number is the wreck of a record, not one.
                yield value if type(value) in (dict, str) else _BROKEN
        if self._damage:
            raise self._damage

    def _to_next_value(self) -> bool:
        while True:
            self._at = _BETWEEN.match(self._text, self._at).end()  # type: ignore[union-attr]
            if len(self._text) - self._at > 256 or not self._read_more():
                self._at = _BETWEEN.match(self._text, self._at).end()  # type: ignore[union-attr]
                return self._at < len(self._text)

    def _may_be_unfinished(self, error: Exception) -> bool:
        return isinstance(error, json.JSONDecodeError) and (
            error.pos > len(self._text) - 16 or error.msg.startswith("Unterminated")
        )

    def _read_more(self) -> bool:
        """Double what is in hand, so that a long value is not parsed over and over."""
        left = len(self._text) - self._at
        if left > MAX_RECORD_BYTES:
            raise record_too_large()
        more: list[str] = []
        try:
            while sum(map(len, more)) <= left and (text := next(self._texts, "")):
                more.append(text)
        except Damaged as error:
            self._damage = error
        if more:
            # The indentation before the value is kept.
            kept = min(self._at, 80)
            self._text, self._at = "".join([self._text[self._at - kept :], *more]), kept
        return bool(more)

    def _opening_like_this(self) -> re.Pattern[str]:
        """How the elements begin, to tell them from the objects inside them."""
        before = self._text[max(0, self._at - 80) : self._at]
        indent = before.rpartition("\n")[2]
        key = _FIRST_KEY.match(self._text, self._at)
        patterns = [rf"(?<=\n){indent}(?=\{{)"] if not indent.strip(" \t") else []
        if key and "\n" not in key[0]:
            patterns.append(rf"(?<=[,}}\r\n])\s?(?={re.escape(key[0])})")
        return re.compile("|".join(patterns) or r"(?<=\}),\s*(?=\{)")

    def _resume(self) -> bool:
        while self._opening:
            if found := self._opening.search(self._text, self._at + 1):
                self._at = found.end()
                return True
            if not self._read_more():
                break
        return False
