"""Files that complete the records of another, as note-tweet.js does those of tweets.js."""

import io
from collections.abc import Callable

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.layouts.known import LAYOUTS
from mmfa_spark.tweets.layouts.layout import Json, Refusal
from mmfa_spark.tweets.packing import encoding, json_text
from mmfa_spark.tweets.packing.streams import Chunks, Unpacker, chunks_of, peek
from mmfa_spark.tweets.rows.problems import Damaged, NotTweets

# The key under which `joined` keeps the name of a companion that could not be read to its end.
DAMAGED = "damaged"


def companions_of(path: str) -> list[str]:
    name = path.rpartition("/")[2]
    return [other for layout in LAYOUTS for other in layout.companions(name)]


def refusal_of(path: str) -> Refusal | None:
    """Why no record of a file is to be read, if its name or its variable says so."""
    name = path.rpartition("/")[2]
    return next(filter(None, (layout.refusal(name) for layout in LAYOUTS)), None)


def joined(path: str, read_beside: Callable[[str], bytes | None]) -> Json:
    """What the layouts need of a file's companions.

    read_beside: the bytes of the file with that name in the same folder, if there is one.
    """
    found: Json = {}
    for layout in LAYOUTS:
        for name in layout.companions(path.rpartition("/")[2]):
            if not (data := read_beside(name)):
                continue
            try:
                for value in json_text.Scanner(_text(data), resumes=True).values():
                    if type(value) is dict:
                        layout.join(value, found)
                    else:
                        found[DAMAGED] = name
            except (Damaged, NotTweets, InputError):
                found[DAMAGED] = name
    return found


def _text(data: bytes) -> Chunks:
    chunks = chunks_of(io.BytesIO(data))
    if members := Unpacker(len(data)).inside(data[:512], chunks, 0):
        chunks = (chunk for _, member in members for chunk in member)
    head, chunks = peek(chunks, 512)
    return encoding.as_utf8(chunks, encoding.detect(head, "utf-8"))
