"""Columns that look as if they held a time, an author or an id, under a name that is not known."""

import re
from collections.abc import Callable, Collection, Iterable
from typing import Any

from mmfa_spark.tweets.rows.values import identifier, is_missing, plain

# Names that are about something else: another tweet, a profile, or the collecting.
_OTHER = re.compile(
    "reply|retweet|quot|mention|conversation|thread|count$|follow|friend|verified|location|zone|"
    "description|url|link|image|media|file|place|join|harvest|collect|scrap|retriev|update|edit"
)
_AUTHOR = re.compile(
    "user|author|screenname|handle|account|acct|poster|tweeter|creator|owner|^name$|^from|by$|^who"
)
_TIME = re.compile("date|time|creat|posted|publish|stamp|when|^day$")
# Tweets have had longer ids than this since 2010, and times in milliseconds are shorter.
_ID_DIGITS = 15


def lookalikes(
    cells: Iterable[tuple[str, Any]], fields: Collection[str], is_time: Callable[[Any], bool]
) -> dict[str, str]:
    """For each of these fields, the first by name of the cells that look like it."""
    found: dict[str, str] = {}
    for name, value in sorted(cells, key=lambda cell: cell[0]):
        if type(value) in (str, int, float) and not is_missing(value):
            field = _field_like(plain(name), value, is_time)
            if field in fields:
                found.setdefault(field, name)
    return found


def _field_like(name: str, value: Any, is_time: Callable[[Any], bool]) -> str:
    if _OTHER.search(name):
        return ""
    is_number = str(value).replace(".", "").isdigit()
    if (_TIME.search(name) or not is_number) and is_time(value):
        return "" if _AUTHOR.search(name) else "created_at"
    if _AUTHOR.search(name):
        return "author"
    if _TIME.search(name) and not is_number and any(map(str.isdigit, str(value))):
        return "created_at"
    digits = identifier(value) or ""
    is_id = digits.isdigit() and (len(digits) >= _ID_DIGITS or name.endswith("id"))
    return "id" if is_id else ""
