"""hashtags.csv, written and read back."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> bytes:
    """UTF-8 CSV in which no spreadsheet finds a formula.

    By Twitter's rules a hashtag starts with a letter, digit or joiner; the guard is for what
    Unicode folding may make of one.
    """
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return buffer.getvalue().encode()


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r")):
        return "'" + value
    return value


def hashtags_from_csv(data: bytes) -> list[dict[str, Any]]:
    """The rows of a hashtags.csv, with the types that they were written from."""
    kinds: dict[str, Callable[[str], Any]] = {
        "hashtag": lambda text: text.removeprefix("'"),
        "weight": float,
        "dominant": lambda text: text.lower() == "true",
    }
    return [
        {name: None if text == "" else kinds.get(name, int)(text) for name, text in row.items()}
        for row in csv.DictReader(io.StringIO(data.decode("utf-8-sig"), newline=""))
    ]
