"""Adding a batch to a store, whatever is killed and whoever else is adding."""

import json
import re
import secrets
from contextlib import suppress
from dataclasses import asdict

import pyarrow as pa
import pyarrow.compute as pc

from mmfa_spark.errors import InputError
from mmfa_spark.runtime import commits
from mmfa_spark.runtime.files import Location
from mmfa_spark.runtime.parquet import write_parts
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.tweets.sources.listing import STORE_MANIFEST
from mmfa_spark.tweets.store.contents import FORMAT_VERSION, UNDATED, Commit, Store

_BATCH = re.compile(r"(\d{6,})-[0-9a-f]{8}")
_MANIFEST_DRAFT = re.compile(rf"\.{STORE_MANIFEST}[-0-9a-f]*\.partial")


class Overtaken(InputError):
    """Another ingest has added to the store since this one opened it."""


def for_writing(location: Location) -> Store:
    """The store that is there, or an empty one if the place is free. Nothing is written."""
    names = [entry.name for entry in location.children()] if location.is_dir() else None
    if names and STORE_MANIFEST in names:
        return Store.open(location)
    if location.exists() if names is None else not all(map(_MANIFEST_DRAFT.fullmatch, names)):
        raise InputError(
            f"{location} exists and is not a store, so it is left alone. "
            "Give --out a store, or a new or empty folder."
        )
    return Store(location, [])


def append(store: Store, tweets: Batches[pa.Table] | None, files: list[str]) -> Commit:
    """Write a batch, and then commit it. Raises Overtaken if another took its number."""
    _create(location := store.location)
    number = len(store.commits) + 1
    name = f"{number:06}-{secrets.token_hex(4)}"
    batch = location / "batches" / name
    record = commits.record_of(location / "commits", number)
    try:
        days = write_parts(tweets.map(_as_stored), batch, by="day") if tweets else {}
    except Exception:
        batch.delete()
        # The winner's sweep has taken the files from under this one.
        if not record.exists():
            raise
    else:
        commit = Commit(name, days, files)
        if commits.commit(record.parent, number, json.dumps(asdict(commit), indent=1).encode()):
            _sweep(location, number)
            return commit
        batch.delete()
    raise Overtaken(
        f"Another ingest added to {location} meanwhile, so this one added nothing. Run it again."
    )


def _create(location: Location) -> None:
    manifest = location / STORE_MANIFEST
    draft = manifest.sibling(f".{STORE_MANIFEST}-{secrets.token_hex(4)}.partial")
    try:
        if not manifest.exists():
            draft.write_bytes(json.dumps({"format_version": FORMAT_VERSION}).encode())
            draft.move_if_absent(manifest)
            draft.delete()
    except OSError as error:
        raise InputError(f"Cannot write the store {location}: {error}.") from None


def _sweep(location: Location, number: int) -> None:
    """Remove what killed ingests have left. With their number taken, none can commit."""
    committed = {commit.batch for commit in Store.open(location).commits}
    folder = location / "batches"
    for batch in folder.children() if folder.exists() else []:
        found = _BATCH.fullmatch(batch.name)
        if found and int(found[1]) <= number and batch.name not in committed:
            # Its ingest may be alive, and writing or removing it too.
            with suppress(OSError):
                batch.delete()


def _as_stored(tweets: pa.Table) -> pa.Table:
    times = tweets["second"].cast(pa.timestamp("s"))
    days = pc.dictionary_encode(times.cast(pa.date32()).combine_chunks())
    day = days.dictionary.cast(pa.string()).take(days.indices).fill_null(UNDATED)
    stored = tweets.set_column(1, "created_at", times.cast(pa.timestamp("us", "UTC")))
    return stored.append_column("day", day)
