"""API v2: pages with their `includes`, the stream, and twarc's flattened tweets."""

from typing import Any

from mmfa_spark.tweets.layouts.layout import (
    NOTHING,
    Json,
    Layout,
    Outcomes,
    Post,
    has_flat_point,
    part,
    parts,
)
from mmfa_spark.tweets.layouts.private import is_private
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.places import box_in_array, point_in_array

NAME = "API v2"
_SIGNS = frozenset({"author_id", "edit_history_tweet_ids", "referenced_tweets", "note_tweet"})
_NESTED = ("geo", "author", "public_metrics", "entities", "note_tweet")


def read(record: Json, joined: Json) -> Outcomes:
    if "text" in record and not _SIGNS.isdisjoint(record) and not has_flat_point(record):
        is_nested = any(part(record, key) for key in _NESTED) or parts(record, "referenced_tweets")
        return [post_of(record, NAME, NOTHING)] if is_nested else []
    if "data" not in record or not any(map(record.get, ("includes", "meta", "matching_rules"))):
        return []
    page = parts(record, "data") or [part(record, "data")]
    is_other = any(part(tweet, "user") or has_flat_point(tweet) for tweet in page)
    if is_other or not any("text" in tweet for tweet in page):
        return []
    includes = by_id(part(record, "includes"))
    return [why.PRIVATE if is_private(t) else post_of(t, NAME, includes) for t in page]


def by_id(includes: Json) -> Json:
    """What `post_of` needs of a page's `includes`."""
    return {
        "places": {str(place.get("id")): _place(place) for place in parts(includes, "places")},
        "texts": {str(tweet.get("id")): _text(tweet) for tweet in parts(includes, "tweets")},
    }


def _text(tweet: Json) -> Any:
    return part(tweet, "note_tweet").get("text") or tweet.get("text")


def _place(place: Json) -> tuple[Any, Any]:
    corners = part(place, "geo").get("bbox") or place.get("bbox")
    return box_in_array(corners) if corners else None, place.get("place_type")


def post_of(tweet: Json, layout: str, includes: Json) -> Post:
    """includes: from `by_id`. A flattened tweet carries its own."""
    shared = [r for r in parts(tweet, "referenced_tweets") if r.get("type") == "retweeted"]
    original = shared and (
        part(includes, "texts").get(str(shared[0].get("id"))) or _text(shared[0])
    )
    # A retweet cannot be geotagged: what v2 shows there is the original's.
    geo = NOTHING if shared else part(tweet, "geo")
    box, place_type = part(includes, "places").get(str(geo.get("place_id"))) or _place(geo)
    return Post(
        layout,
        tweet.get("id"),
        tweet.get("created_at"),
        tweet.get("author_id") or part(tweet, "author").get("id"),
        original or _text(tweet),
        point_in_array(part(geo, "coordinates").get("coordinates"), lat_first=False),
        box,
        place_type,
        True if shared else None,
    )


LAYOUT = Layout(read, " ".join([*_SIGNS, "data"]), "public_metrics")
