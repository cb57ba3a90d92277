"""Finding a file's encoding, and turning it into UTF-8."""

import codecs
import re

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.packing.streams import Chunks

WESTERN = "cp1252"

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# What other code pages look like when read as Western: whole words of accented letters, signs
# and capitals inside words, and letters that Western languages hardly use.
_NOT_WESTERN = re.compile(
    "[À-ÿ]{4}|(?=[^\x00-\x7f]{4})[^\x00-\x7f]{0,3}[ƒ†‡ˆ‰¢¤-©¬-´¶-¹¼-¾]"
    "|[\ufffdýþðÝÞÐ]|[a-z][ƒ†‡ˆ‰Š‹ŒŽ˜›šžŸ¡-¬®-³µ¶¸-ß][a-z]|[a-z][¹³¿ŽŸ]|ø[ìí]|[ìù][a-z]"
    # Katakana in Shift JIS.
    "|ƒ.ƒ"
)


def detect(head: bytes, given: str | None) -> str:
    """The encoding that the bytes show, else the given one, else a guess at Western Windows.

    What is plainly Unicode stays so whatever is given, so that one run can mix files.
    """
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    even, odd = head[0:200:2].count(0), head[1:200:2].count(0)
    if max(even, odd) > len(head[:200]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    if head.isascii():
        return given or "utf-8"
    text, used = codecs.utf_8_decode(head, "ignore", False)
    invalid = used - len(text.encode())
    valid = len(text) - len(text.encode("ascii", "ignore"))
    # A few bytes may go astray in UTF-8, and Asian code pages form some valid pairs by chance.
    if valid >= (invalid if invalid <= 3 else 3 * invalid):
        return "utf-8"
    return given or WESTERN


def require_western(head: bytes) -> None:
    """Refuse to guess at a code page unless the text reads as a Western language."""
    text = head.decode(WESTERN, "replace")
    odd = list(_NOT_WESTERN.finditer(text))
    accented = len(text) - len(text.encode("ascii", "ignore"))
    if len(odd) > accented / 50:
        line = text.count("\n", 0, odd[0].start()) + 1
        raise InputError(
            f"it is not UTF-8, and line {line} does not read as Western European text. Name its "
            "code page with --encoding: cp1252, cp1250, cp1251, cp932, gbk, mac-roman..."
        )


def as_utf8(chunks: Chunks, encoding: str) -> Chunks:
    """The stream in UTF-8, with no byte-order mark."""
    return chunks if encoding == "utf-8" else _transcoded(chunks, encoding)


def _transcoded(chunks: Chunks, encoding: str) -> Chunks:
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode(errors="replace")
        yield decoder.decode(b"", final=True).encode(errors="replace")
    except UnicodeError as error:
        raise InputError(f"it is not {encoding} ({error}). Correct --encoding.") from None
