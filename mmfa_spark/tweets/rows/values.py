"""Single values: missing ones, ids and text."""

import ast
import html
import json
import re
import warnings
from typing import Any

_MISSING = frozenset(
    {"", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "nil", "\\n", "-", "[]", "{}"}
)
_MONGO_TYPES = ("$date", "$numberLong", "$numberInt", "$numberDouble", "$numberDecimal", "$oid")
# Spreadsheet users guard an id with ' or ="…", rtweet with an x, and pandas adds ".0".
_GUARDED_ID = re.compile(r"""(?:[x']|=")?(\d+)(?:"|[.,]0+)?""")
_SCIENTIFIC = re.compile(r"\d(?:[.,]\d+)?[eE]\+?\d+")
_ID_IN_OBJECT = re.compile(r"""['"]id(?:_str)?['"]: ?['"]?(\d+)""")
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|amp|lt|gt|quot|apos|nbsp);")
_R_ESCAPE = re.compile(r"<U\+(000[0-9A-F]{5}|[0-9A-F]{4})>")

ROUNDED = "rounded"


def is_missing(value: Any) -> bool:
    if type(value) is str:
        return value.strip().lower() in _MISSING
    return value is None or value != value or value in ([], {})


def unwrapped(value: Any) -> Any:
    """The value inside MongoDB's wrappers, such as {"$numberLong": "20"}."""
    while type(value) is dict and len(value) == 1 and next(iter(value)) in _MONGO_TYPES:
        (value,) = value.values()
    return value


def identifier(value: Any) -> str | None:
    """An id as text; None if missing, and `ROUNDED` if a float has taken its last digits."""
    if type(value) is not str:
        value = unwrapped(value)
        if type(value) not in (str, int, float):
            return None
        value = str(value)
    if not value.isdigit():
        if is_missing(value):
            return None
        value = value.strip()
        if _SCIENTIFIC.fullmatch(value):
            return ROUNDED
        found = (_ID_IN_OBJECT.search if value[0] == "{" else _GUARDED_ID.fullmatch)(value)
        if found is None:
            return value.encode(errors="replace").decode()
        value = found[1]
    # What 9.06e+17 becomes when its cell is formatted as a number again.
    return ROUNDED if len(value) > 15 and value.endswith("00000000") else value


def unescaped(text: str) -> str:
    """Undo the API's HTML escapes. `html.unescape` alone would also take `&copy` from a link."""
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), text)


def cell_text(text: str) -> str:
    """Undo what Python and R do to text on its way into a table."""
    if text.startswith(("b'", 'b"')) and text[-1] == text[1]:
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.literal_eval(text).decode(errors="replace")
        except (ValueError, SyntaxError, AttributeError, RecursionError, MemoryError):
            return text
    if "<U+" in text:
        return _R_ESCAPE.sub(lambda escape: chr(int(escape[1], 16)), text)
    return text


def twarc_text(text: str) -> str:
    """twarc-csv has written text as a JSON string, and later with only its newlines escaped."""
    if text.startswith('"') and text.endswith('"'):
        try:
            return json.loads(text)
        except ValueError:
            pass
    return text.replace("\\n", "\n")
