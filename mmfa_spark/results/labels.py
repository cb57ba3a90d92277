"""A user's labels file: the true event of some hashtags."""

import codecs
import csv
import io

from mmfa_spark.errors import InputError
from mmfa_spark.features.words import fold
from mmfa_spark.runtime.files import Location
from mmfa_spark.runtime.stored import read

_EVENT_COLUMNS = ("event", "label")


def read_labels(location: Location) -> dict[str, str]:
    """Each hashtag's event, from a table with the columns `hashtag` and `event`."""
    rows, tag_at, event_at = _table(location)
    labels: dict[str, str] = {}
    for line, cells in rows:
        tag, event = (cells[at].strip() if at < len(cells) else "" for at in (tag_at, event_at))
        tag = fold(tag).lstrip("#")
        if (tag, event.lower()) in (("hashtag", name) for name in _EVENT_COLUMNS):
            continue
        if not (tag and event):
            raise InputError(f"{location}, line {line}: a label needs a hashtag and an event.")
        if labels.setdefault(tag, event) != event:
            raise InputError(f"{location}, line {line}: #{tag} is both {labels[tag]} and {event}.")
    if not labels:
        raise InputError(f"{location} has a header and no labels.")
    return labels


def _table(location: Location) -> tuple[list[tuple[int, list[str]]], int, int]:
    """The numbered rows under the header, and the positions of its two columns."""
    text = _decoded(location)
    for separator in ",;\t|":
        reader = csv.reader(
            io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True
        )
        try:
            rows = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
        except csv.Error as error:
            raise InputError(f"{location}, line {reader.line_num}: {error}.") from error
        for at, (_, cells) in enumerate(rows):
            names = [fold(cell).strip() for cell in cells]
            event = next((name for name in _EVENT_COLUMNS if name in names), None)
            if "hashtag" in names and event:
                return rows[at + 1 :], names.index("hashtag"), names.index(event)
    raise InputError(f"{location} has no header with the columns hashtag and event.")


def _decoded(location: Location) -> str:
    data = read(location)
    is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{location}, line {line}: not UTF-8. Save it as CSV UTF-8.") from error
