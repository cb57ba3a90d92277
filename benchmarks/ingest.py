"""How fast tweets are read, on both runners.

Ingest of API v1.1 JSON, against Spark only counting the same lines; and reading Parquet that is not
a store, against reading the same tweets from a store.

python benchmarks/ingest.py [--gzip-tweets N] [--bzip2-tweets N] [--parquet-tweets N] [--cores N]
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
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mmfa_spark.commands.ingest import ingest
from mmfa_spark.runtime.local import LocalRunner, usable_cores
from mmfa_spark.runtime.runner import Runner
from mmfa_spark.runtime.session import spark_session
from mmfa_spark.runtime.spark import SparkRunner
from mmfa_spark.tweets.reading import read_tweets

COMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "gz": partial(gzip.compress, compresslevel=4),
    "bz2": bz2.compress,
}
TARGETS = {"gz": 0.5, "bz2": 0.85}
PARQUET_TARGET = 1.5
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

    def text(self) -> str:
        """As a table keeps it: cut at 140, a third retweets, and one in twenty with an escape."""
        rng = self.rng
        hashtags = self._sentence(rng.choice([0, 0, 0, 1, 2])).split()
        text = " #".join([self._sentence(rng.randint(3, 22)), *hashtags])
        if rng.random() < 0.05:
            text = text.replace(" ", " &amp; ", 1)
        if rng.random() < 0.35:
            text = f"RT @u{rng.getrandbits(31):x}: {text}"
        return text if len(text) <= 140 else text[:139] + "…"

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


def write_parquet(folder: Path, tweets: int, number: int) -> None:
    """Six hours' tweets in typed columns, as pandas or a warehouse would save them."""
    stream, rng = Stream(number), np.random.default_rng(number)
    seconds = FIRST_SECOND + number * 21_600 + np.arange(tweets) * 21_600 // tweets
    nowhere = rng.random(tweets) > 0.02
    table = {
        "tweet_id": ((seconds * 1000 - 1_288_834_974_657) << 22)
        + rng.integers(1 << 31, size=tweets),
        "created_at": pa.array(seconds * 10**6, pa.timestamp("us", "UTC")),
        "user_id": rng.integers(1 << 31, size=tweets),
        "text": [stream.text() for _ in range(tweets)],
        "latitude": pa.array(rng.uniform(-50, 60, tweets), mask=nowhere),
        "longitude": pa.array(rng.uniform(-170, 170, tweets), mask=nowhere),
        "like_count": rng.geometric(0.3, tweets),
    }
    folder.mkdir(exist_ok=True)
    pq.write_table(pa.table(table), folder / f"{number}.parquet")


def ingest_seconds(runner: Runner, archive: Path, tweets: int) -> float:
    start = time.perf_counter()
    result = ingest(runner, archive, archive.with_suffix(f".{runner.name}-store"))
    seconds = time.perf_counter() - start
    if result.account.tweets != tweets:
        raise RuntimeError(f"Ingest read {result.account.tweets} of {tweets} tweets.")
    return seconds


def read_seconds(runner: Runner, path: Path) -> float:
    """Until the tweets are in memory and counted: the least of three tries."""
    tries = []
    for _ in range(3):
        start = time.perf_counter()
        reading = read_tweets(runner, path)
        tries.append(time.perf_counter() - start)
        reading.release()
    return min(tries)


def measured(runner: Runner, root: Path, sizes: dict[str, int]) -> dict[str, float]:
    seconds = {kind: ingest_seconds(runner, root / kind, sizes[kind]) for kind in COMPRESSORS}
    return seconds | {kind: read_seconds(runner, root / kind) for kind in ("parquet", "store")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gzip-tweets", type=int, default=640_000)
    parser.add_argument("--bzip2-tweets", type=int, default=32_000)
    parser.add_argument("--parquet-tweets", type=int, default=1_200_000)
    parser.add_argument("--cores", type=int, default=usable_cores())
    arguments = parser.parse_args()
    given = arguments.gzip_tweets, arguments.bzip2_tweets, arguments.parquet_tweets
    sizes = {k: n // FILES * FILES for k, n in zip(("gz", "bz2", "parquet"), given, strict=True)}

    with tempfile.TemporaryDirectory() as name:
        root, unpacked, counting = Path(name), {}, {}
        with ProcessPoolExecutor() as pool:
            for kind in COMPRESSORS:
                write = partial(write_file, root / kind, kind, sizes[kind] // FILES)
                unpacked[kind] = sum(pool.map(write, range(FILES)))
            list(pool.map(partial(write_file, root / "warm-up", "gz", 20_000), range(2)))
            write_part = partial(write_parquet, root / "parquet", sizes["parquet"] // FILES)
            list(pool.map(write_part, range(FILES)))
        with LocalRunner(arguments.cores) as local:
            ingest(local, root / "parquet", root / "store")
            seconds = {"local": measured(local, root, sizes)}
        with spark_session(f"local[{arguments.cores}]") as spark, SparkRunner(spark) as runner:
            # The JVM's first jobs are slow whatever they do.
            ingest_seconds(runner, root / "warm-up", spark.read.text(f"{root}/warm-up").count())
            for kind in COMPRESSORS:
                start = time.perf_counter()
                spark.read.text(str(root / kind)).count()
                counting[kind] = time.perf_counter() - start
            seconds["spark"] = measured(runner, root, sizes)

    print("format  runner   tweets  bytes each  lines only/s  ingest/s  ratio  at least")
    for kind, (name, taken) in product(COMPRESSORS, seconds.items()):
        tweets = sizes[kind]
        print(
            f"{kind:<8}{name:<6}{tweets:>9,}{unpacked[kind] // tweets:>12,}"
            f"{tweets / counting[kind]:>14,.0f}{tweets / taken[kind]:>10,.0f}"
            f"{counting[kind] / taken[kind]:>7.2f}{TARGETS[kind]:>10.2f}"
        )
    print("\nrunner     tweets  store s  Parquet s  ratio  at most")
    for name, taken in seconds.items():
        print(
            f"{name:<6}{sizes['parquet']:>11,}{taken['store']:>9.2f}{taken['parquet']:>11.2f}"
            f"{taken['parquet'] / taken['store']:>7.2f}{PARQUET_TARGET:>9.2f}"
        )


if __name__ == "__main__":
    main()
