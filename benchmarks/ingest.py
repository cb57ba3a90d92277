"""Ingest of API v1.1 JSON against Spark only reading the same lines, for gzip and bzip2.

python benchmarks/ingest.py [--gzip-tweets N] [--bzip2-tweets N] [--master URL]
"""

import argparse
import bz2
import gzip
import json
import random
import string
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

from mmfa_spark.runtime.session import spark_session
from mmfa_spark.tweets import ingest

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "gz": partial(gzip.compress, compresslevel=4),
    "bz2": bz2.compress,
}
TARGETS = {"gz": 0.4, "bz2": 0.85}
FILES = 8
# Compressing is far slower than reading, so each file repeats a few thousand tweets' surroundings.
PROFILES = 2000
FIRST_SECOND = 1_408_838_400
COUNTS = ("followers", "friends", "listed", "favourites", "statuses")
COLOURS = ("background", "link", "sidebar_border", "sidebar_fill", "text")
SWITCHES = ("protected", "verified", "geo_enabled", "contributors_enabled", "is_translator")
SWITCHES_OF_PROFILE = ("profile_background_tile", "profile_use_background_image", "default_profile")


class Stream:
    """Lines with the size and the variety of the sample stream's: a third of them retweets."""

    def __init__(self, seed: int) -> None:
        self.rng = rng = random.Random(seed)
        alphabets = [string.ascii_lowercase] * 5 + ["абвгдежзиклмнопрст", "あいうえおかきくけこ"]
        self.words = [
            "".join(rng.choices(rng.choice(alphabets), k=rng.randint(2, 9))) for _ in range(20_000)
        ]
        self.users = [self._user() for _ in range(PROFILES)]

    def _sentence(self, length: int) -> str:
        return " ".join(self.words[int(20_000 ** self.rng.random()) - 1] for _ in range(length))

    def _user(self) -> str:
        rng = self.rng
        number, picture = rng.getrandbits(31), f"{rng.getrandbits(96):x}"
        user: dict[str, Any] = {"id": number, "id_str": str(number), "name": self._sentence(2)}
        user |= {"screen_name": f"u{number:x}", "location": self._sentence(2), "url": None}
        user |= {"description": self._sentence(rng.randint(0, 20)), "lang": "en"}
        user |= {"created_at": _api_time(FIRST_SECOND - rng.getrandbits(27)), "utc_offset": None}
        user |= {f"{name}_count": rng.getrandbits(rng.randint(3, 16)) for name in COUNTS}
        user |= {name: rng.random() < 0.3 for name in SWITCHES + SWITCHES_OF_PROFILE}
        user |= {f"profile_{name}_color": f"{rng.getrandbits(24):06X}" for name in COLOURS}
        for name in ("image", "background_image", "banner"):
            path = f"://images.example.org/profile_{name}s/{number}/{picture}_normal.jpeg"
            user |= {
                f"profile_{name}_url": f"http{path}",
                f"profile_{name}_url_https": f"https{path}",
            }
        return _dumps(user)

    def tweet(self, second: int, *, may_retweet: bool = True) -> str:
        rng = self.rng
        number = ((second * 1000 - 1_288_834_974_657) << 22) + rng.getrandbits(31)
        hashtags = self._sentence(rng.choice([0, 0, 0, 1, 2])).split()
        text = " #".join([self._sentence(rng.randint(3, 18)), *hashtags])
        tweet: dict[str, Any] = {
            "created_at": _api_time(second),
            "id": number,
            "id_str": str(number),
        }
        tweet |= {"text": text, "truncated": False, "geo": None, "coordinates": None, "place": None}
        tweet["source"] = '<a href="http://example.org/download/phone" rel="nofollow">Phone</a>'
        for name in ("status_id", "status_id_str", "user_id", "user_id_str", "screen_name"):
            tweet[f"in_reply_to_{name}"] = None
        if rng.random() < 0.02:
            lat, lon = round(rng.uniform(-50, 60), 5), round(rng.uniform(-170, 170), 5)
            corners = [[lon + x, lat + y] for x in (0, 0.2) for y in (0, 0.2)]
            tweet["coordinates"] = {"type": "Point", "coordinates": [lon, lat]}
            tweet["place"] = {"place_type": "city", "bounding_box": {"coordinates": [corners]}}
        link = f"http://example.org/{rng.getrandbits(48):x}"
        tweet["entities"] = {
            "hashtags": [{"text": tag, "indices": [9, 9 + len(tag)]} for tag in hashtags],
            "urls": [{"url": link, "expanded_url": link, "display_url": link, "indices": [3, 26]}],
            "user_mentions": [{"screen_name": self._sentence(1), "id": rng.getrandbits(31)}],
        }
        tweet |= {"retweet_count": 0, "favorite_count": 0, "favorited": False, "retweeted": False}
        tweet |= {"filter_level": "medium", "lang": "en", "timestamp_ms": f"{second}000"}
        line = f'{_dumps(tweet)[:-1]},"user":{rng.choice(self.users)}'
        if may_retweet and rng.random() < 0.35:
            line += f',"retweeted_status":{self.tweet(second - 3600, may_retweet=False)}'
        return line + "}"


def _dumps(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _api_time(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%a %b %d %H:%M:%S +0000 %Y}"


def write_file(folder: Path, kind: str, tweets: int, number: int) -> int:
    """One file of six hours' tweets. Returns its size unpacked."""
    stream, start = Stream(number), FIRST_SECOND + number * 21_600
    data = "".join(f"{stream.tweet(start + i * 21_600 // tweets)}\r\n" for i in range(tweets))
    folder.mkdir(exist_ok=True)
    (folder / f"{number}.json.{kind}").write_bytes(COMPRESSORS[kind](data.encode()))
    return len(data)


def compare(spark: SparkSession, archive: Path) -> tuple[int, float, float]:
    """The number of tweets, and the seconds to count their lines and to ingest them."""
    start = time.perf_counter()
    lines = spark.read.text(str(archive)).count()
    read = time.perf_counter()
    result = ingest(spark, archive, archive.with_suffix(".store"))
    end = time.perf_counter()
    if result.account.tweets != lines:
        raise RuntimeError(f"Ingest read {result.account.tweets} tweets from {lines} lines.")
    return lines, read - start, end - read


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gzip-tweets", type=int, default=480_000)
    parser.add_argument("--bzip2-tweets", type=int, default=48_000)
    parser.add_argument("--master", default="local[2]")
    arguments = parser.parse_args()
    sizes = {"gz": arguments.gzip_tweets, "bz2": arguments.bzip2_tweets}

    with tempfile.TemporaryDirectory() as name:
        root, unpacked = Path(name), {}
        with ProcessPoolExecutor() as pool:
            for kind, tweets in sizes.items():
                write = partial(write_file, root / kind, kind, tweets // FILES)
                unpacked[kind] = sum(pool.map(write, range(FILES)))
            list(pool.map(partial(write_file, root / "warm-up", "gz", 20_000), range(2)))
        with spark_session(arguments.master) as spark:
            # The JVM's first jobs are slow whatever they do.
            compare(spark, root / "warm-up")
            print("format   tweets  bytes each  lines only/s  ingest/s  ratio  target")
            for kind in sizes:
                tweets, reading, ingesting = compare(spark, root / kind)
                print(
                    f"{kind:<6}{tweets:>9,}{unpacked[kind] // tweets:>12,}"
                    f"{tweets / reading:>14,.0f}{tweets / ingesting:>10,.0f}"
                    f"{reading / ingesting:>7.2f}{TARGETS[kind]:>8.2f}"
                )


if __name__ == "__main__":
    main()
