"""Statuses from Mastodon's API, and from the servers that imitate it."""

from mmfa_spark.tweets.layouts.layout import Json, Layout, Outcomes, Post, Table, part, parts
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.text import from_html, with_hashtags
from mmfa_spark.tweets.rows.values import is_missing

_NAME = "Mastodon"
# Anyone may read an unlisted post. Other servers have kinds of their own, none of them public.
_OPEN = (None, "public", "unlisted")


def read(status: Json, joined: Json) -> Outcomes:
    if "content" not in status or "acct" not in (account := part(status, "account")):
        return []
    told = part(status, "reblog") or status
    if status.get("visibility") not in _OPEN or told.get("visibility") not in _OPEN:
        return [why.PRIVATE]
    text = from_html(told.get("content"), warning=told.get("spoiler_text"))
    post = Post(
        _NAME,
        status.get("id"),
        status.get("created_at"),
        account.get("id") or account["acct"],
        with_hashtags(text, [tag.get("name") for tag in parts(told, "tags")]),
        is_retweet=told is not status or None,
    )
    return [post]


def _mended(post: Post, cells: Json) -> Post:
    if is_missing(boosted := cells.get("reblogcontent")):
        return post._replace(text=from_html(post.text, warning=cells.get("spoilertext")))
    return post._replace(text=from_html(boosted), is_retweet=True)


LAYOUT = Layout(read, "account reblog spoiler_text tags")
TABLE = Table(
    _NAME,
    "content reblogscount",
    {"text": "content", "author": "accountid accountacct acct account userid username author"},
    mended=_mended,
    keys="reblogcontent",
)
