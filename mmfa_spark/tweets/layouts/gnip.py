"""GNIP's Activity Streams."""

from typing import Any

from mmfa_spark.tweets.layouts.layout import Json, Layout, Outcomes, Post, part
from mmfa_spark.tweets.rows.places import box_in_array, point_in_array


def read(activity: Json, joined: Json) -> Outcomes:
    if activity.get("postedTime") is None or "body" not in activity:
        return []
    is_share = activity.get("verb") == "share"
    place = part(activity, "location")
    post = Post(
        "GNIP",
        _id(activity.get("id")),
        activity["postedTime"],
        _id(part(activity, "actor").get("id")),
        (is_share and _text(part(activity, "object"))) or _text(activity),
        point_in_array(part(activity, "geo").get("coordinates"), lat_first=True),
        box_in_array(part(place, "geo").get("coordinates")),
        place.get("twitter_place_type"),
        is_share or None,
    )
    return [post]


def _text(activity: Json) -> Any:
    return part(activity, "long_object").get("body") or activity.get("body")


def _id(value: Any) -> Any:
    return value.rpartition(":")[2] if type(value) is str else value


LAYOUT = Layout(read, "postedTime", "long_object object verb actor location")
