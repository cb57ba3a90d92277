"""API v1.1: the stream, REST and search."""

from typing import Any

import msgspec

from mmfa_spark.tweets.layouts.layout import (
    Json,
    Layout,
    Outcomes,
    Post,
    has_flat_point,
    part,
    parts,
)
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.places import Box, Point, box_in_array, point_in_array
from mmfa_spark.tweets.rows.text import without_cut_hashtag

NAME = "API v1.1"


def read(record: Json, joined: Json) -> Outcomes:
    has_author = type(record.get("user")) is dict and ("created_at" in record or "id_str" in record)
    is_tweet = has_author and ("text" in record or "full_text" in record)
    return [post_of(record, NAME)] if is_tweet and not has_flat_point(record) else []


def post_of(tweet: Json, layout: str) -> Post:
    """Also for the layouts that have grown out of this one."""
    user, original = part(tweet, "user"), part(tweet, "retweeted_status")
    return Post(
        layout,
        tweet.get("id_str") or tweet.get("id"),
        tweet.get("created_at") or tweet.get("timestamp_ms"),
        user.get("id_str") or user.get("id") or tweet.get("user_id_str") or user.get("screen_name"),
        _text(original) or _text(tweet),
        *_geotag(tweet),
        True if original or tweet.get("retweeted_status_id_str") else None,
    )


def _text(tweet: Json) -> Any:
    if whole := part(tweet, "extended_tweet").get("full_text"):
        return whole
    text = tweet.get("full_text") or tweet.get("text")
    if tweet.get("truncated") is not True:
        return text
    # Twitter mostly cuts between words, and then lists the last hashtag among the entities.
    listed = parts(part(tweet, "entities"), "hashtags")
    return without_cut_hashtag(text, [hashtag.get("text") for hashtag in listed])


def _geotag(tweet: Json) -> tuple[Point | None, Box | None, Any]:
    exact, place = tweet.get("coordinates"), part(tweet, "place")
    pair = exact.get("coordinates") if type(exact) is dict else exact
    point = point_in_array(pair, lat_first=False)
    point = point or point_in_array(part(tweet, "geo").get("coordinates"), lat_first=True)
    corners = part(place, "bounding_box").get("coordinates")
    return point, box_in_array(corners) if corners else None, place.get("place_type")


class _User(msgspec.Struct, gc=False):
    id_str: str = ""


class _Extended(msgspec.Struct, gc=False):
    full_text: str = ""


class _Text(msgspec.Struct, gc=False):
    text: str = ""
    full_text: str = ""
    extended_tweet: _Extended | None = None
    truncated: bool = False


class _Line(_Text, gc=False):
    id_str: str = ""
    created_at: str = ""
    user: _User | None = None
    retweeted_status: _Text | None = None
    coordinates: Any = None
    geo: Any = None
    place: Any = None
    delete: dict[str, Any] | None = None
    # Any of these makes the line an unusual one.
    lat: Any = None
    latitude: Any = None
    retweeted_status_id_str: Any = None
    deleted_at: Any = None
    limited_actions: Any = None
    visibility: Any = None
    sender_id: Any = None


_decode = msgspec.json.Decoder(_Line).decode


def usual_line(line: bytes) -> tuple[Any, ...] | str | None:
    """What `read` makes of a line of the stream, or None if it is not a usual one.

    Most large archives are made of these, and decoding only the fields in use is four times as
    fast as decoding them all.
    """
    try:
        tweet = _decode(line)
    except (ValueError, RecursionError):
        return None
    user, original = tweet.user, tweet.retweeted_status
    if not (user and user.id_str and tweet.id_str and tweet.created_at):
        return why.NOTICE if tweet.delete and not tweet.text else None
    if tweet.lat or tweet.latitude or tweet.retweeted_status_id_str:
        return None
    if tweet.deleted_at or tweet.limited_actions or tweet.visibility or tweet.sender_id:
        return None
    told = original or tweet
    if told.extended_tweet:
        text = told.extended_tweet.full_text
    else:
        text = told.full_text or told.text
        if told.truncated and without_cut_hashtag(text) is not text:
            return None
    if not text:
        return None
    point = box = kind = None
    if tweet.place or tweet.coordinates or tweet.geo:
        fields = {"coordinates": tweet.coordinates, "geo": tweet.geo, "place": tweet.place}
        point, box, kind = _geotag(fields)
    is_retweet = True if original else None
    return NAME, tweet.id_str, tweet.created_at, user.id_str, text, point, box, kind, is_retweet


LAYOUT = Layout(read, "user", "extended_tweet entities truncated user_id_str")
