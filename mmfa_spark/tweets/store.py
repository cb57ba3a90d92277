"""The store: tweets as Parquet, a folder a day, that grows by whole batches.

    mmfa-store.json                              the format's version
    commits/000001.json                          a batch: its days, and the files that it came from
    batches/000001-<random>/day=2014-08-24/      its tweets

A batch is part of the store only once its commit is there, and no file is ever replaced. So it is
enough that one small file appears whole, as it does on S3 too.
"""

import json
import re
import secrets
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Self

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.files import Location
from mmfa_spark.tweets.decode import tally as why
from mmfa_spark.tweets.decode.tally import Tally
from mmfa_spark.tweets.listing import STORE_MANIFEST, literal
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.typed import LOCATED_SCHEMA, in_window, tally_of_store

FORMAT_VERSION = 1
UNDATED = "none"

_COMMIT = re.compile(r"\d{6,}\.json")
_BATCH = re.compile(r"(\d{6,})-[0-9a-f]{8}")


def day_of(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()


def _day_column() -> Column:
    # Spark's own to_date would follow the session's time zone.
    days = "CAST(floor(unix_seconds(created_at) / 86400) AS INT)"
    return F.expr(f"coalesce(CAST(date_from_unix_date({days}) AS STRING), '{UNDATED}')")


@dataclass(frozen=True)
class Commit:
    batch: str
    # The number of tweets of each day.
    days: dict[str, int]
    # A fingerprint of each file that was read.
    files: list[str]


@dataclass(frozen=True)
class Store:
    location: Location
    commits: list[Commit]

    @classmethod
    def open(cls, location: Location) -> Self:
        try:
            version = json.loads((location / STORE_MANIFEST).read_bytes())["format_version"]
            if version != FORMAT_VERSION:
                raise InputError(
                    f"The store {location} has format version {version}, and this mmfa-spark "
                    f"reads version {FORMAT_VERSION}. Upgrade mmfa-spark."
                )
            folder = location / "commits"
            entries = folder.children() if folder.exists() else []
            commits = [
                Commit(**json.loads(entry.read_bytes()))
                for entry in entries
                if _COMMIT.fullmatch(entry.name)
            ]
            if [int(commit.batch[:-9]) for commit in commits] != [*range(1, len(commits) + 1)]:
                raise ValueError("a commit is missing")
        except InputError:
            raise
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"The store {location} is damaged ({error}). Ingest its archives into a new one."
            ) from None
        return cls(location, commits)

    @classmethod
    def for_writing(cls, location: Location) -> Self:
        """The store that is there, or an empty one if the place is free. Nothing is written."""
        if location.is_dir() and (location / STORE_MANIFEST).exists():
            return cls.open(location)
        unfinished = f".{STORE_MANIFEST}.partial"
        if location.exists() and (
            not location.is_dir() or any(e.name != unfinished for e in location.children())
        ):
            raise InputError(
                f"{location} exists and is not a store, so it is left alone. "
                "Give --out a store, or a new or empty folder."
            )
        return cls(location, [])

    @property
    def days(self) -> dict[str, int]:
        """The number of tweets of each day."""
        days: dict[str, int] = {}
        for commit in self.commits:
            for day, count in commit.days.items():
                days[day] = days.get(day, 0) + count
        return days

    def scan(self, spark: SparkSession, days: set[str]) -> DataFrame:
        """The tweets of these days. Spark lists and opens no others."""
        folders = [
            self.location / "batches" / commit.batch / f"day={day}"
            for commit in self.commits
            for day in commit.days
            if day in days
        ]
        if not folders:
            return spark.createDataFrame([], LOCATED_SCHEMA)
        if missing := next((folder for folder in folders if not folder.exists()), None):
            raise self._damaged(f"{missing} is missing")
        # Recursive lookup keeps Spark from making a column of the folders' names.
        reader = spark.read.schema(LOCATED_SCHEMA).option("recursiveFileLookup", "true")
        return reader.parquet(*map(literal, folders))

    def read(self, spark: SparkSession, options: ReadOptions) -> tuple[DataFrame, Tally]:
        """The tweets within --since and --until, and their account."""
        since, until = options.window
        counts = self.days
        days = set(counts)
        if since is not None or until is not None:
            first = "0" if since is None else day_of(since)
            last = "9" if until is None else day_of(until - 1)
            days = {day for day in days if day != UNDATED and first <= day <= last}
        tweets = self.scan(spark, days).where(in_window(options))
        tally = tally_of_store(tweets)
        whole_days = all(end is None or end % 86_400 == 0 for end in (since, until))
        if whole_days and tally.tweets != (expected := sum(counts[day] for day in days)):
            raise self._damaged(f"it holds {tally.tweets:,} tweets where it lists {expected:,}")
        undated = 0 if UNDATED in days else counts.get(UNDATED, 0)
        tally.skipped[why.UNDATED] = undated
        tally.skipped[why.OUTSIDE_WINDOW] = sum(counts.values()) - undated - tally.tweets
        tally.skipped = +tally.skipped
        return tweets, tally

    def _damaged(self, how: str) -> InputError:
        return InputError(
            f"The store {self.location} is damaged: {how}. Ingest its archives into a new one."
        )

    def append(self, tweets: DataFrame | None, files: list[str]) -> Commit:
        """Write a batch, and then commit it."""
        manifest = self.location / STORE_MANIFEST
        number = len(self.commits) + 1
        name = f"{number:06}-{secrets.token_hex(4)}"
        batch = self.location / "batches" / name
        record = self.location / "commits" / f"{number:06}.json"
        try:
            if not manifest.exists():
                manifest.write_whole(json.dumps({"format_version": FORMAT_VERSION}).encode())
        except OSError as error:
            raise InputError(f"Cannot write the store {self.location}: {error}.") from None
        try:
            commit = Commit(name, {} if tweets is None else _write(tweets, batch), files)
            draft = record.sibling(f".{name}.partial")
            draft.write_bytes(json.dumps(asdict(commit), indent=1).encode())
            if record.exists():
                draft.delete()
                raise InputError(
                    f"Another ingest added to {self.location} meanwhile, so this one added "
                    "nothing. Run it again."
                )
        except Exception:
            batch.delete()
            raise
        draft.move_to(record)
        self._sweep(number, name)
        return commit

    def _sweep(self, number: int, name: str) -> None:
        """Remove what killed ingests have left. With their number taken, none can commit."""
        committed = {name, *(commit.batch for commit in self.commits)}
        folder = self.location / "batches"
        for batch in folder.children() if folder.exists() else []:
            found = _BATCH.fullmatch(batch.name)
            if found and int(found[1]) <= number and batch.name not in committed:
                batch.delete()


def _write(tweets: DataFrame, batch: Location) -> dict[str, int]:
    """Write the tweets by day, and count what the files really hold."""
    tweets.withColumn("day", _day_column()).write.partitionBy("day").parquet(batch.uri)
    if not batch.exists() or not any(e.name.startswith("day=") for e in batch.children()):
        batch.delete()
        return {}
    written = tweets.sparkSession.read.schema("id string, day string").parquet(literal(batch))
    return dict(sorted(map(tuple, written.groupBy("day").count().collect())))
