"""Generated tweets as the sample stream sent them: API v1.1 JSON of about 3.5 KB, in gzip."""

import json
import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import pyarrow as pa
from ingest import FIRST_SECOND, Stream
from isal import igzip

# Enough different surroundings that gzip finds none of them again within its window.
_SURROUNDINGS = 500


@cache
def _templates() -> list[str]:
    """Tweets without their closing brace, with a gap for each field that is ours."""
    stream, templates = Stream(0), []
    for _ in range(_SURROUNDINGS):
        tweet = json.loads(stream.tweet(FIRST_SECOND, may_retweet=False))
        tweet |= {"created_at": "<time>", "id": "<<id>>", "id_str": "<id>", "text": "<text>"}
        tweet |= {"timestamp_ms": "<second>000", "coordinates": "<<point>>", "place": None}
        tweet["user"] |= {"id": "<<user>>", "id_str": "<user>", "screen_name": "u<user>"}
        tweet["entities"]["hashtags"] = "<<hashtags>>"
        line = json.dumps(tweet, separators=(",", ":"))[:-1].replace("%", "%%")
        templates.append(re.sub(r'"<<(\w+)>>"|<(\w+)>', r"%(\1\2)s", line))
    return templates


@cache
def _api_time(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%a %b %d %H:%M:%S +0000 %Y}"


def _line(number: int, second: int, user: int, text: str, lat: float, lon: float) -> str:
    """Generated texts hold nothing that JSON must escape."""
    at = text.find("#")
    tag = text[at + 1 :].partition(" ")[0] if at >= 0 else ""
    fields = {
        "id": number,
        "second": second,
        "time": _api_time(second),
        "user": user,
        "text": text,
        "point": "null" if lat is None else f'{{"type":"Point","coordinates":[{lon},{lat}]}}',
        "hashtags": f'[{{"text":"{tag}","indices":[{at},{at + len(tag) + 1}]}}]' if tag else "[]",
    }
    line = _templates()[number % _SURROUNDINGS] % fields
    if text.startswith("RT @u"):
        author, _, original = text.removeprefix("RT @u").partition(": ")
        inner = _line(number - 10**12 - 250, second, int(author), original, lat, lon)
        line += f',"retweeted_status":{inner}'
    return line + "}"


def write_json(tweets: pa.Table, path: Path) -> None:
    tweets = tweets.set_column(1, "second", tweets["created_at"].cast("int64"))
    with igzip.open(path, "wb", compresslevel=2) as file:
        for batch in tweets.to_batches(2000):
            lines = map(_line, *batch.to_pydict().values())
            file.write("\r\n".join([*lines, ""]).encode())
