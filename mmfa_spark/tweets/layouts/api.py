"""Tweets as Twitter's APIs and scrapers lay them out in JSON.

Any value may have any type, so nothing here takes a type on trust.
"""

from typing import Any, TypedDict

from mmfa_spark.tweets.rows.maker import Row, RowMaker
from mmfa_spark.tweets.rows.places import box_in_array, point_in_array, point_of

Json = dict[str, Any]

# The keys that these layouts use, beyond those that are also the names of a table's columns.
TOP_LEVEL_KEYS = (
    *("extended_tweet", "long_object", "object", "verb", "actor", "location", "note_tweet"),
    *("edit_history_tweet_ids", "public_metrics"),
)

_NOTHING: Json = {}


class _User(TypedDict, total=False):
    id: Any
    id_str: Any
    screen_name: Any


class _Extended(TypedDict, total=False):
    full_text: Any


class _Original(TypedDict, total=False):
    text: Any
    full_text: Any
    extended_tweet: _Extended | None


class V1Fields(_Original, total=False):
    """All that `is_v1` and `v1_row` look at. Decoding only these is three times as fast."""

    id: Any
    id_str: Any
    created_at: Any
    timestamp_ms: Any
    user: _User | None
    retweeted_status: _Original | None
    coordinates: Any
    geo: Any
    place: Any
    lat: Any
    latitude: Any
    delete: Any


def part(record: Json, key: str) -> Json:
    value = record.get(key)
    return value if type(value) is dict else _NOTHING


def parts(record: Json, key: str) -> list[Json]:
    values = record.get(key)
    return [value for value in values if type(value) is dict] if type(values) is list else []


def has_flat_point(record: Json) -> bool:
    return "lat" in record or "latitude" in record


def is_v1(record: Json) -> bool:
    return (
        ("text" in record or "full_text" in record)
        and type(record.get("user")) is dict
        and ("created_at" in record or "id_str" in record)
        and not has_flat_point(record)
    )


def _v1_text(tweet: Json) -> Any:
    extended = "extended_tweet" in tweet and part(tweet, "extended_tweet").get("full_text")
    return extended or tweet.get("full_text") or tweet.get("text")


def v1_row(tweet: Json, maker: RowMaker) -> Row | None:
    user, original = tweet["user"], part(tweet, "retweeted_status")
    point = box = place_type = None
    if exact := tweet.get("coordinates"):
        pair = exact.get("coordinates") if type(exact) is dict else exact
        point = point_in_array(pair, lat_first=False)
    if point is None and tweet.get("geo"):
        point = point_in_array(part(tweet, "geo").get("coordinates"), lat_first=True)
    if tweet.get("place"):
        place = part(tweet, "place")
        box = box_in_array(part(place, "bounding_box").get("coordinates"))
        place_type = place.get("place_type")
    return maker.row(
        "API v1.1",
        tweet.get("id_str") or tweet.get("id"),
        tweet.get("created_at") or tweet.get("timestamp_ms"),
        user.get("id_str") or user.get("id") or user.get("screen_name"),
        (original and _v1_text(original)) or _v1_text(tweet),
        point,
        box,
        place_type,
        True if original else None,
    )


def is_gnip(record: Json) -> bool:
    return record.get("postedTime") is not None and "body" in record


def _gnip_text(activity: Json) -> Any:
    return part(activity, "long_object").get("body") or activity.get("body")


def _gnip_id(value: Any) -> Any:
    return value.rpartition(":")[2] if type(value) is str else value


def gnip_row(activity: Json, maker: RowMaker) -> Row | None:
    is_share = activity.get("verb") == "share"
    place = part(activity, "location")
    return maker.row(
        "GNIP",
        _gnip_id(activity.get("id")),
        activity["postedTime"],
        _gnip_id(part(activity, "actor").get("id")),
        (is_share and _gnip_text(part(activity, "object"))) or _gnip_text(activity),
        point_in_array(part(activity, "geo").get("coordinates"), lat_first=True),
        box_in_array(part(place, "geo").get("coordinates")),
        place.get("twitter_place_type"),
        is_share or None,
    )


def is_v2(record: Json) -> bool:
    signs = ("author_id", "edit_history_tweet_ids", "referenced_tweets", "note_tweet")
    nested = ("geo", "author", "public_metrics", "entities", "note_tweet")
    return (
        "text" in record
        and any(sign in record for sign in signs)
        and (any(part(record, key) for key in nested) or bool(parts(record, "referenced_tweets")))
        and not has_flat_point(record)
    )


def by_id(includes: Json, key: str) -> dict[str, Json]:
    return {str(item.get("id")): item for item in parts(includes, key)}


def _v2_text(tweet: Json) -> Any:
    return part(tweet, "note_tweet").get("text") or tweet.get("text")


def v2_row(
    tweet: Json, maker: RowMaker, places: dict[str, Json], others: dict[str, Json]
) -> Row | None:
    """places, others: the page's `includes`, by id. Flattened tweets carry their own."""
    shared = [r for r in parts(tweet, "referenced_tweets") if r.get("type") == "retweeted"]
    original = others.get(str(shared[0].get("id")), shared[0]) if shared else _NOTHING
    # A retweet cannot be geotagged: what v2 shows there is the original's.
    geo = _NOTHING if shared else part(tweet, "geo")
    place = places.get(str(geo.get("place_id")), geo)
    return maker.row(
        "API v2",
        tweet.get("id"),
        tweet.get("created_at"),
        tweet.get("author_id") or part(tweet, "author").get("id"),
        _v2_text(original) or _v2_text(tweet),
        point_in_array(part(geo, "coordinates").get("coordinates"), lat_first=False),
        box_in_array(part(place, "geo").get("bbox") or place.get("bbox")),
        place.get("place_type"),
        True if shared else None,
    )


def is_snscrape(record: Json) -> bool:
    has_text = "content" in record or "rawContent" in record
    return has_text and "date" in record and type(record.get("user")) is dict


def _snscrape_text(tweet: Json) -> Any:
    return tweet.get("rawContent") or tweet.get("content")


def snscrape_row(tweet: Json, maker: RowMaker) -> Row | None:
    original, exact = part(tweet, "retweetedTweet"), part(tweet, "coordinates")
    point, box = point_of(exact.get("latitude"), exact.get("longitude")), None
    place_type = part(tweet, "place").get("type")
    if point and place_type == "country":
        # Where a tweet has no point, snscrape gives a corner of its place's box as one.
        lat, lon = point
        point, box = None, (lon, lat, lon, lat)
    return maker.row(
        "snscrape",
        tweet.get("id"),
        tweet["date"],
        tweet["user"].get("id") or tweet["user"].get("username"),
        _snscrape_text(original) or _snscrape_text(tweet),
        point,
        box,
        place_type,
        True if original else None,
    )
