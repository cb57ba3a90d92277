"""Twitter's rules for what is a hashtag, a link and a mention."""

from collections import Counter
from collections.abc import Mapping

import regex

# Emoji variation selectors and the keycap are marks to Unicode, but never part of a word.
_LETTER = r"[[\p{L}\p{M}]--[\uFE0E\uFE0F\u20E3]]"
# Joiners, and punctuation that Cyrillic, Hebrew, Japanese, Tibetan and Catalan use inside words.
_INNER = r"_\u200C\u200D\uA67E\u05BE\u05F3\u05F4\uFF5E\u301C\u309B\u309C\u30A0\u30FB\u3003"
_INNER += r"\u0F0B\u0F0C\u00B7"
_PART = rf"[{_LETTER}\p{{Nd}}{_INNER}]"

HASHTAG = regex.compile(
    rf"[#\uFF03](?<![&{_LETTER}\p{{Nd}}_].)"
    rf"(?=[\p{{Nd}}{_INNER}]*+{_LETTER})({_PART}++)(?![#\uFF03]|://)",
    regex.V1,
)
# A link without a scheme is known by its path. The look-behind and the bounds keep it linear.
LINK = regex.compile(
    r"(?<![a-z0-9])(?:https?://|www\.)[!-~]*+"
    r"|(?<![a-z0-9.#-])(?:[a-z0-9-]{1,63}+\.){1,8}[a-z]{2,24}+/[!-~]*+",
    regex.ASCII | regex.IGNORECASE,
)
MENTION = regex.compile(r"[@\uFF20]([A-Za-z0-9_]++)")
_CAPITALISED = regex.compile(r"\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})")


def without_links(text: str) -> str:
    """The text with a space in place of each link."""
    return LINK.sub(" ", text) if "/" in text or "www." in text.lower() else text


def hashtags_in(text: str) -> list[str]:
    """The text's hashtags as written, in order, without their signs."""
    return HASHTAG.findall(without_links(text))


def parts_of(hashtag: str) -> list[str]:
    """The words that capitals, digits or underscores mark in a hashtag, if there are several."""
    parts = _CAPITALISED.findall(hashtag)
    return [] if parts == [hashtag] else parts


def dotted(hashtag: str) -> str:
    """What the spellings of a folded hashtag share. Turkish ı has the capital I, which folds to i,
    so the two letters cannot be told apart."""
    return hashtag.replace("ı", "i")


def respelled(counts: Mapping[str, int]) -> dict[str, int]:
    """The counts of folded hashtags, with those of one hashtag under its commonest spelling."""
    totals: Counter[str] = Counter()
    names: dict[str, str] = {}
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        totals[names.setdefault(dotted(name), name)] += counts[name]
    return dict(totals)
