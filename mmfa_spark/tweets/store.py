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
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.files import LocalLocation, Location
from mmfa_spark.runtime.parquet import literal, write_parts
from mmfa_spark.runtime.runner import Batches, Runner
from mmfa_spark.tweets.listing import STORE_MANIFEST
from mmfa_spark.tweets.local_files import dealt, opened, row_groups
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.tally import Tally
from mmfa_spark.tweets.table import SCHEMA, Found, in_window, tally_of

FORMAT_VERSION = 1
UNDATED = "none"

_COLUMNS = (
    "id string, created_at timestamp, author string, text string, lat double, lon double, "
    "is_retweet boolean, geotag string"
)
_COMMIT = re.compile(r"\d{6,}\.json")
_BATCH = re.compile(r"(\d{6,})-[0-9a-f]{8}")
_COMMIT_DRAFT = re.compile(rf"\.{_BATCH.pattern}\.partial")
_MANIFEST_DRAFT = re.compile(rf"\.{STORE_MANIFEST}[-0-9a-f]*\.partial")


class Overtaken(InputError):
    """Another ingest has added to the store since this one opened it."""


def day_of(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()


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
        names = [entry.name for entry in location.children()] if location.is_dir() else None
        if names and STORE_MANIFEST in names:
            return cls.open(location)
        if location.exists() if names is None else not all(map(_MANIFEST_DRAFT.fullmatch, names)):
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

    def days_within(self, options: ReadOptions) -> dict[str, int]:
        """Those of `days` that --since and --until touch."""
        since, until = options.window
        if since is None and until is None:
            return self.days
        first = "0" if since is None else day_of(since)
        last = "9" if until is None else day_of(until - 1)
        return {day: n for day, n in self.days.items() if day != UNDATED and first <= day <= last}

    def scan(self, runner: Runner, days: Container[str]) -> Batches[pa.Table]:
        """The tweets of these days. No others are listed or opened."""
        folders = [
            self.location / "batches" / commit.batch / f"day={day}"
            for commit in self.commits
            for day in commit.days
            if day in days
        ]
        if missing := next((folder for folder in folders if not folder.exists()), None):
            raise self._damaged(f"{missing} is missing")
        if folders and not isinstance(self.location, LocalLocation):
            return _scan_hadoop(runner, folders).map(_as_tweets)
        files = [
            (file.stat().st_size, str(file.absolute()))
            for folder in folders
            if isinstance(folder, LocalLocation)
            for file in sorted(folder.path.glob("[!._]*"))
        ]
        return dealt(runner, files).flat_map(_scan_file).map(_as_tweets)

    def read(self, runner: Runner, options: ReadOptions) -> Batches[Found]:
        """The tweets within --since and --until, and the tallies of the days that were opened."""
        tweets = self.scan(runner, self.days_within(options))
        return tweets.map_partitions(partial(_counted, self.location.uri, options))

    def unread(self, options: ReadOptions, tallies: Iterable[Tally]) -> Tally:
        """Check the tallies of `read` against the commits, and account for the other days."""
        uri, within = self.location.uri, self.days_within(options)
        found = sum(t.tweets + t.skipped.total() for t in tallies if t.source == uri)
        if found != (listed := sum(within.values())):
            raise self._damaged(f"it holds {found:,} tweets where it lists {listed:,}")
        tally = Tally()
        for day, count in self.days.items():
            if day not in within:
                tally.skipped[why.UNDATED if day == UNDATED else why.OUTSIDE_WINDOW] += count
        return tally

    def _damaged(self, how: str) -> InputError:
        return InputError(
            f"The store {self.location} is damaged: {how}. Ingest its archives into a new one."
        )

    def append(self, tweets: Batches[pa.Table] | None, files: list[str]) -> Commit:
        """Write a batch, and then commit it. Raises Overtaken if another took its number."""
        self._create()
        number = len(self.commits) + 1
        name = f"{number:06}-{secrets.token_hex(4)}"
        batch = self.location / "batches" / name
        record = self.location / "commits" / f"{number:06}.json"
        try:
            days = write_parts(tweets.map(_as_stored), batch, by="day") if tweets else {}
        except Exception:
            batch.delete()
            # The winner's sweep has taken the files from under this one.
            if not record.exists():
                raise
        else:
            if _commit(commit := Commit(name, days, files), record):
                self._sweep(number)
                return commit
            batch.delete()
        raise Overtaken(
            f"Another ingest added to {self.location} meanwhile, so this one added nothing. "
            "Run it again."
        )

    def _create(self) -> None:
        manifest = self.location / STORE_MANIFEST
        draft = manifest.sibling(f".{STORE_MANIFEST}-{secrets.token_hex(4)}.partial")
        try:
            if not manifest.exists():
                draft.write_bytes(json.dumps({"format_version": FORMAT_VERSION}).encode())
                draft.move_if_absent(manifest)
                draft.delete()
        except OSError as error:
            raise InputError(f"Cannot write the store {self.location}: {error}.") from None

    def _sweep(self, number: int) -> None:
        """Remove what killed ingests have left. With their number taken, none can commit."""
        committed = {commit.batch for commit in self.open(self.location).commits}
        folder = self.location / "batches"
        for batch in folder.children() if folder.exists() else []:
            found = _BATCH.fullmatch(batch.name)
            if found and int(found[1]) <= number and batch.name not in committed:
                # Its ingest may be alive, and writing or removing it too.
                with suppress(OSError):
                    batch.delete()


def _commit(commit: Commit, record: Location) -> bool:
    """Whether the record is now this commit's. If this raises, it may or may not be.

    S3 renames by looking and then copying, so two that look at once would both copy. Hence each
    first writes its draft and then removes its rivals'. One of two must see the other's, and by
    the time it looks, the other has either copied or has nothing left to copy.
    """
    data = json.dumps(asdict(commit), indent=1).encode()
    draft = record.sibling(f".{commit.batch}.partial")
    try:
        draft.write_bytes(data)
        for rival in record.parent.children():
            found = _COMMIT_DRAFT.fullmatch(rival.name)
            if found and rival.name != draft.name and int(found[1]) <= int(commit.batch[:-9]):
                rival.delete()
        draft.move_if_absent(record)
    except OSError:
        if draft.exists() or not record.parent.exists():
            raise
    draft.delete()
    return record.exists() and record.read_bytes() == data


def _scan_hadoop(runner: Runner, folders: list[Location]) -> Batches[pa.Table]:
    from mmfa_spark.runtime.frames import tables_of
    from mmfa_spark.runtime.spark import SparkRunner

    assert isinstance(runner, SparkRunner)
    # Recursive lookup keeps Spark from making a column of the folders' names.
    reader = runner.spark.read.schema(_COLUMNS).option("recursiveFileLookup", "true")
    return tables_of(runner, reader.parquet(*map(literal, folders)))


def _scan_file(path: str) -> Iterator[pa.Table]:
    with opened(path, path) as file:
        try:
            parquet = pq.ParquetFile(file, coerce_int96_timestamp_unit="ms")
            yield from row_groups(parquet, parquet.schema_arrow.names)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"The store's file {path} is damaged ({' '.join(str(error).split()):.300}). "
                "Ingest the archives into a new store."
            ) from None


def _as_tweets(stored: pa.Table) -> pa.Table:
    second = stored["created_at"].cast(pa.timestamp("s", "UTC"), safe=False).cast(pa.int64())
    return stored.append_column("second", second).select(SCHEMA.names).cast(SCHEMA)


def _as_stored(tweets: pa.Table) -> pa.Table:
    times = tweets["second"].cast(pa.timestamp("s"))
    days = pc.dictionary_encode(times.cast(pa.date32()).combine_chunks())
    day = days.dictionary.cast(pa.string()).take(days.indices).fill_null(UNDATED)
    stored = tweets.set_column(1, "created_at", times.cast(pa.timestamp("us", "UTC")))
    return stored.append_column("day", day)


def _counted(name: str, options: ReadOptions, tables: Iterable[pa.Table]) -> Iterator[Found]:
    tally = Tally(name)
    for table in tables:
        tweets = in_window(table, options, tally)
        tally.add(tally_of(tweets, "store"))
        yield tweets
    yield tally
