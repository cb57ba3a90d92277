"""Twitter's rules for what is a hashtag, as Spark expressions."""

from pyspark.sql import Column
from pyspark.sql import functions as F

# Emoji variation selectors and the keycap are marks to Unicode, but never part of a word.
_LETTER = r"[\p{L}\p{M}&&[^\uFE0E\uFE0F\u20E3]]"
# Joiners, and punctuation that Cyrillic, Hebrew, Japanese, Tibetan and Catalan use inside words.
_INNER = r"_\u200C\u200D\uA67E\u05BE\u05F3\u05F4\uFF5E\u301C\u309B\u309C\u30A0\u30FB\u3003"
_INNER += r"\u0F0B\u0F0C\u00B7"
_PART = rf"[{_LETTER}\p{{Nd}}{_INNER}]"

_HASHTAG = (
    rf"[#\uFF03](?<![&{_LETTER}\p{{Nd}}_].)"
    rf"(?=[\p{{Nd}}{_INNER}]*+{_LETTER})({_PART}++)(?![#\uFF03]|://)"
)
# A link without a scheme is known by its path. The look-behind and the bounds keep it linear.
_LINK = (
    r"(?i)(?<![a-z0-9])(?:https?://|www\.)[!-~]*+"
    r"|(?<![a-z0-9.#-])(?:[a-z0-9-]{1,63}+\.){1,8}[a-z]{2,24}+/[!-~]*+"
)


def without_links(text: Column) -> Column:
    """The text with a space in place of each link."""
    may_have_link = text.contains("/") | text.contains("www.")
    return F.when(may_have_link, F.regexp_replace(text, _LINK, " ")).otherwise(text)


def has_hash_sign(text: Column) -> Column:
    """A cheap test that every text with a hashtag passes."""
    return text.contains("#") | text.contains("\uff03")


def hashtags_in(text: Column) -> Column:
    """The text's hashtags as written, in order, without their signs."""
    return F.regexp_extract_all(without_links(text), F.lit(_HASHTAG), 1)


def without_hashtags(text: Column) -> Column:
    """The text with a space in place of each hashtag."""
    return F.regexp_replace(text, _HASHTAG, " ")
