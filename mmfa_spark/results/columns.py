"""Text set in a terminal's columns. Whatever passes through here cannot steer the terminal."""

import re
import unicodedata
from collections.abc import Sequence

_BREAKS = re.compile(r"[\t-\r\x85\u2028\u2029]+")
# Escape and the other controls, what overrides the direction of text, and lone surrogates.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """One line, with � for each character that a terminal would obey instead of showing."""
    return _CONTROLS.sub("\ufffd", _BREAKS.sub(" ", text))


def width(text: str) -> int:
    """Columns on screen: two for a CJK character, none for a mark or a joiner."""
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)


def clipped(text: str, columns: int) -> str:
    text = printable(text)
    return text if width(text) <= columns else _head(text, columns - 1).rstrip(" ,") + "…"


def wrapped(text: str, columns: int, lead: str = "") -> str:
    """Lines that break between words where they can, the first after `lead` and the rest under it.

    textwrap counts characters, and so makes CJK lines twice too long.
    """
    room, lines = max(columns - width(lead), 10), []
    rest = printable(text).strip()
    while width(rest) > room:
        head = _head(rest, room)
        if rest[len(head)] != " " and " " in head:
            head = head[: head.rindex(" ")]
        lines.append(head.rstrip())
        rest = rest[len(head) :].lstrip()
    return lead + f"\n{' ' * width(lead)}".join([*lines, rest])


def _head(text: str, columns: int) -> str:
    for at, character in enumerate(text):
        columns -= width(character)
        if columns < 0:
            return text[:at]
    return text


def table(
    rows: Sequence[Sequence[str]],
    right: set[int],
    columns: int = 0,
    narrowest: Sequence[tuple[int, int]] = (),
) -> str:
    """Aligned columns, the first row their heading. Columns without values are left out.

    narrowest: (column, width) to which each is cut in turn, until the table fits in `columns`.
    A width of 0 leaves the column out.
    """
    filled = [at for at in range(len(rows[0])) if any(row[at] for row in rows[1:])]
    widths = {at: max(width(printable(row[at])) for row in rows) for at in filled}
    for at, least in narrowest:
        excess = sum(widths.values()) + 2 * (len(widths) - 1) - columns
        if excess > 0 and widths.get(at, 0) > least:
            widths[at] = max(widths[at] - excess, least)
            if not least:
                del widths[at]

    def cell(text: str, at: int) -> str:
        text = clipped(text, widths[at])
        padding = " " * (widths[at] - width(text))
        return padding + text if at in right else text + padding

    return "\n".join("  ".join(cell(row[at], at) for at in widths).rstrip() for row in rows)
