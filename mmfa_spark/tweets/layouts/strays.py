"""Records that have a text and an author, as posts do, and are not ours."""

import re

from mmfa_spark.tweets.layouts.layout import Json
from mmfa_spark.tweets.rows.values import plain

LOG = "a log"
# A name from the first set, together with one from the second.
_SIGNS = (
    (LOG, {"message"}, {"level", "levelname", "loglevel", "severity", "logger", "loggername"}),
    ("Instagram's", {"pk"}, {"takenat", "mediatype", "bitflags"}),
    ("Instagram's", {"shortcode"}, {"caption", "edgemediatocaption", "ownerid", "ownerusername"}),
    ("Instagram's", {"creationtimestamp"}, {"title", "uri"}),
    ("TikTok's", {"awemeid", "diggcount"}, {"createtime"}),
    ("Reddit's", {"subreddit"}, {"author"}),
    ("a chat of Telegram's", {"fromid"}, {"textentities", "dateunixtime", "from"}),
    ("a chat of Slack's", {"ts"}, {"clientmsgid", "team", "userprofile"}),
    ("a chat of Discord's", {"timestampedited", "editedtimestamp"}, {"content"}),
    ("a chat of Pleroma's", {"chatid"}, {"unread"}),
    ("YouTube's", {"videoid"}, {"textdisplay", "textoriginal", "channelid"}),
)
KEYS = {name for _, first, second in _SIGNS for name in first | second}
# Zeeschuimer, snscrape and gallery-dl collect from many sites, and each says which.
_OURS = re.compile(r"twitter|\bx\.com|bsky|bluesky|mastodon", re.IGNORECASE)


def cause(whose: str) -> str:
    return f"it is {whose}; --column text=NAME reads it all the same"


def by_names(header: tuple[str, ...]) -> str | None:
    """Whose these columns or keys are, in words that follow "it is"."""
    names = set(map(plain, header))
    return next(
        (whose for whose, first, second in _SIGNS if first & names and second & names), None
    )


def by_site(record: Json) -> str | None:
    site = record.get("source_platform") if "source_platform_url" in record else None
    if "_type" in record and str(record["_type"]).startswith("snscrape.modules."):
        site = str(record["_type"]).split(".")[2]
    elif "subcategory" in record and "extension" in record and "account" not in record:
        site = record.get("category")
    return f"from {site!r:.40}" if type(site) is str and not _OURS.search(site) else None
