"""The members of a tar or a zip, each with its companions, which may come before it or after."""

import tempfile
from collections.abc import Iterator
from functools import partial
from typing import IO

from mmfa_spark.tweets.decode.companions import companions_of, joined, refusal_of
from mmfa_spark.tweets.layouts.layout import NOTHING, Json
from mmfa_spark.tweets.packing.streams import CHUNK_BYTES, Chunks
from mmfa_spark.tweets.rows.problems import Damaged

_IN_MEMORY_BYTES = 32 << 20


def with_companions(members: Iterator[tuple[str, Chunks]]) -> Iterator[tuple[str, Chunks, Json]]:
    """The few members that need another, or that another may need, wait until the end."""
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as file:
        shelf, damage = _Shelf(file), None
        try:
            for path, chunks in members:
                if companions_of(path) or refusal_of(path):
                    shelf.put(path, chunks)
                else:
                    yield path, chunks, NOTHING
        except Damaged as error:
            damage = error
        for path, held in shelf.members:
            yield path, shelf.chunks(*held), joined(path, partial(shelf.beside, path))
        if damage:
            raise damage


class _Shelf:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        # Each one's start and end, and the damage that it ended in. A tar may repeat a name.
        self.members: list[tuple[str, tuple[int, int, Damaged | None]]] = []
        self._spans: dict[str, tuple[int, int]] = {}

    def put(self, path: str, chunks: Chunks) -> None:
        start, damage = self._file.tell(), None
        try:
            for chunk in chunks:
                self._file.write(chunk)
        except Damaged as error:
            damage = error
        self._spans[path] = start, self._file.tell()
        self.members.append((path, (*self._spans[path], damage)))

    def chunks(self, start: int, end: int, damage: Damaged | None = None) -> Chunks:
        for at in range(start, end, CHUNK_BYTES):
            self._file.seek(at)
            yield self._file.read(min(CHUNK_BYTES, end - at))
        if damage:
            raise damage

    def beside(self, path: str, name: str) -> bytes | None:
        span = self._spans.get(path[: path.rfind("/") + 1] + name)
        return span and b"".join(self.chunks(*span))
