"""twarc-csv's tables of API v2."""

import json
from contextlib import suppress

from mmfa_spark.tweets.layouts.layout import Json, Post, Table


def _mended(post: Post, cells: Json) -> Post:
    """It has written text as a JSON string, and later with only its newlines escaped."""
    if type(text := post.text) is not str:
        return post
    if text.startswith('"') and text.endswith('"'):
        with suppress(ValueError):
            return post._replace(text=json.loads(text))
    return post._replace(text=text.replace("\\n", "\n"))


TABLE = Table("twarc-csv", "conversationid authorid publicmetricsretweetcount", mended=_mended)
