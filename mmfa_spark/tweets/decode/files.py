"""One file, whatever it holds, as rows of tweets followed by a tally."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import IO

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.packing import encoding, json_text
from mmfa_spark.tweets.packing.streams import Chunks, Unpacker, chunks_of, peek
from mmfa_spark.tweets.rows.maker import Row, RowMaker, tally_row
from mmfa_spark.tweets.rows.problems import Ambiguous, Damaged, NotTweets
from mmfa_spark.tweets.rows.tally import Tally
from mmfa_spark.tweets.tables import delimited

HEAD_BYTES = 1 << 18
EVERY_RECORD = slice(0, None, 1)

# Notes and code often quote a header or a tweet, and would pass for a broken table.
_NOT_DATA = re.compile(
    r"(?:^|/)(?:(?:readme|licen[cs]e)(?:\.\w+)?|\._[^/]*|[^/]*\.(?:md|rst|py|r|ipynb|html|crc))$",
    re.IGNORECASE,
)
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x1a]")


@dataclass(frozen=True)
class Source:
    """A file to read."""

    name: str
    size: int
    # The user named this very file, so it is an error if it holds something else.
    named: bool = True


def read_file(
    file: IO[bytes], source: Source, options: ReadOptions, share: slice = EVERY_RECORD
) -> Iterator[Row]:
    """The file's tweets, then a row with its tally.

    share: the records that fall to this task, where several read the same file.
    """
    reader = _FileReader(source, options, share)
    seekable = file if file.seekable() else None
    yield from reader.rows(source.name, chunks_of(file), 0, source.named, seekable)
    yield tally_row(reader.tally)


def read_lines(lines: Iterable[bytes], source: Source, options: ReadOptions) -> Iterator[Row]:
    """The same for some of the lines of a file of JSON lines."""
    maker = RowMaker(source.name, options, Tally(source.name))
    try:
        yield from json_text.rows_in_lines(((None, line) for line in lines), maker)
        yield from maker.finish()
    except Damaged as damage:
        raise InputError(f"{source.name} is damaged: {damage}. Remove that record.") from None
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    yield tally_row(maker.tally)


class _FileReader:
    def __init__(self, source: Source, options: ReadOptions, share: slice) -> None:
        self.tally = Tally(source.name)
        self._options = options
        self._share = share
        self._unpacker = Unpacker(source.size)

    def rows(
        self, name: str, chunks: Chunks, depth: int, named: bool, file: IO[bytes] | None = None
    ) -> Iterator[Row]:
        members = None
        try:
            if not named and _NOT_DATA.search(name):
                raise NotTweets("its name is that of notes, code or a system's own file")
            head, chunks = peek(chunks, 512)
            members = self._unpacker.inside(head, chunks, depth, file)
            if members is None:
                yield from self._rows_in_text(name, chunks)
            for inner, member in members or ():
                inner = inner.encode(errors="replace").decode().removeprefix("./")
                path = f"{name}/{inner}" if inner else name
                yield from self.rows(path, member, depth + 1, named and not inner)
        except NotTweets as reason:
            if named:
                raise InputError(f"{name} holds no tweets: {reason}.") from None
            self.tally.passed_over[name] = str(reason)
        except Damaged as damage:
            if not self._options.salvage:
                raise InputError(
                    f"{name} is damaged: {damage}. Fetch it again, or give --salvage to read it "
                    "as far as it goes."
                ) from None
            self.tally.damaged[name] = str(damage)
        except InputError as error:
            if str(error).startswith(self.tally.source):
                raise
            kind = Ambiguous if isinstance(error, Ambiguous) else InputError
            raise kind(f"{name}: {error}") from None

    def _rows_in_text(self, name: str, chunks: Chunks) -> Iterator[Row]:
        raw, chunks = peek(chunks, HEAD_BYTES)
        codec = encoding.detect(raw, self._options.encoding)
        head, chunks = peek(encoding.as_utf8(chunks, codec), HEAD_BYTES)
        maker = RowMaker(name, self._options, self.tally)
        try:
            rows = self._rows_by_format(head, chunks, maker)
        except NotTweets:
            if len(raw) < HEAD_BYTES:
                # A file cut so early that nothing in it can be recognised is still damaged.
                list(chunks)
            if head.strip():
                raise
            self.tally.passed_over[name] = "it is empty"
            return
        if codec == encoding.WESTERN and not self._options.encoding:
            encoding.require_western(raw)
            self.tally.assumed[name] = (
                "it is not UTF-8, and is read as Western European (cp1252); "
                "--encoding names another code page"
            )
        try:
            yield from rows
        except Damaged:
            if self._options.salvage:
                yield from maker.finish()
            raise
        yield from maker.finish()

    def _rows_by_format(self, head: bytes, chunks: Chunks, maker: RowMaker) -> Iterator[Row]:
        share = self._share
        if not json_text.is_json_lines(head):
            if json_text.is_json(head):
                return json_text.rows_in_document(chunks, maker, share)
            try:
                shape = delimited.find_shape(head, self._options.chosen_columns)
                return delimited.rows_in_table(chunks, shape, maker, share)
            except NotTweets:
                if not json_text.has_json_lines(head):
                    if _CONTROL.search(head[:1024]):
                        raise NotTweets("it is not text") from None
                    raise
        lines = enumerate(json_text.lines_of(chunks), 1)
        return json_text.rows_in_lines(islice(lines, share.start, None, share.step), maker)
