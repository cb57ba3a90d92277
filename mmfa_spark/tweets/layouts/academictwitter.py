"""academictwitteR: API v2, with a page in data_N.json and its includes in users_N.json."""

import re

from mmfa_spark.tweets.layouts import api_v2
from mmfa_spark.tweets.layouts.layout import Json, Layout, Outcomes, Refusal
from mmfa_spark.tweets.rows import tally as why

_PAGE = re.compile(r"data(_\d+\.json(?:\.\w+)?)")
_INCLUDES = re.compile(r"users_\d{10,}\.json(?:\.\w+)?")


def read(record: Json, joined: Json) -> Outcomes:
    if "includes" in joined and "text" in record and "id" in record:
        return [api_v2.post_of(record, "academictwitteR", joined["includes"])]
    return []


def companions(name: str) -> list[str]:
    return [f"users{page[1]}"] if (page := _PAGE.fullmatch(name)) else []


def join(record: Json, joined: Json) -> None:
    if not record.keys().isdisjoint({"users", "places", "tweets"}):
        joined["includes"] = api_v2.by_id(record)


def refusal(name: str) -> Refusal | None:
    # Its tweets are those that the page quotes or answers, which the search did not find.
    cause = "it only completes the data_ file beside it, with places and retweeted texts"
    return Refusal(why.NOT_A_TWEET, cause) if _INCLUDES.fullmatch(name) else None


LAYOUT = Layout(read, "text", "", companions, join, refusal)
