"""Adding archives to a store, so that each is decompressed once."""

import hashlib
import json
import logging
from dataclasses import asdict, dataclass
from os import PathLike
from typing import Any

from mmfa_spark.runtime.files import locate
from mmfa_spark.runtime.runner import Runner
from mmfa_spark.tweets.account import Account
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.reading import read_inputs
from mmfa_spark.tweets.rows.tally import Tally
from mmfa_spark.tweets.sources.listing import InputFile, Paths, list_inputs
from mmfa_spark.tweets.store.contents import Store
from mmfa_spark.tweets.store.growing import Overtaken, append, for_writing
from mmfa_spark.tweets.store.repeats import unseen

log = logging.getLogger(__name__)

# So many ingests can overlap, and each still be added.
_TRIES = 5


@dataclass(frozen=True)
class Ingestion:
    """What one ingest did."""

    store: str
    # Of the new files only.
    account: Account
    files_known: int
    added: int
    in_store: int

    def to_json(self) -> dict[str, Any]:
        return self.account.to_json() | {
            "store": self.store,
            "files_already_ingested": self.files_known,
            "added": self.added,
            "repeats": self.account.tweets - self.added,
            "in_store": self.in_store,
        }

    def to_text(self) -> str:
        summary = (
            f"Added {self.added:,} tweets to {self.store}, which now holds {self.in_store:,}. "
            f"Repeats left out: {self.account.tweets - self.added:,}. "
            f"Files already ingested: {self.files_known:,}."
        )
        return f"{self.account.to_text()}\n{summary}" if self.account.files else summary


def ingest(
    runner: Runner,
    paths: Paths,
    store: str | PathLike[str],
    options: ReadOptions | None = None,
) -> Ingestion:
    """Add the tweets of the files that the store has not seen, each tweet once.

    Until this returns, the store is as it was.
    """
    options = options or ReadOptions()
    target = for_writing(locate(store))
    inputs = list_inputs(paths)
    inputs.stores = [other for other in inputs.stores if other.uri != target.location.uri]
    known = {fingerprint for commit in target.commits for fingerprint in commit.files}
    listed = {_fingerprint(file, options): file for file in inputs.files}
    fresh = {fingerprint: file for fingerprint, file in listed.items() if fingerprint not in known}
    inputs.files = list(fresh.values())
    before, files_known = sum(target.days.values()), len(listed) - len(fresh)
    if files_known and not fresh and not inputs.stores:
        return Ingestion(str(store), Account(Tally(), 0), files_known, 0, before)

    # A stray file that turns up beside those already ingested is no reason to fail.
    reading = read_inputs(runner, inputs, options, may_be_empty=files_known > 0)
    tally = reading.account.tally
    # A salvaged file is not done with: the next ingest says again that it is damaged.
    whole = [
        fingerprint
        for fingerprint, file in fresh.items()
        if not any(name.startswith(file.source.name) for name in tally.damaged)
    ]
    with runner.stage(f"Adding to {store}"):
        for tries_left in reversed(range(_TRIES)):
            try:
                new = unseen(reading.tweets, tally, target) if tally.tweets else None
                added = sum(append(target, new, whole).days.values())
                break
            except Overtaken:
                if not tries_left:
                    raise
                log.info("Another ingest has added to the store; comparing with it again")
                target = Store.open(target.location)
    reading.release()
    in_store = sum(target.days.values()) + added
    return Ingestion(str(store), reading.account, files_known, added, in_store)


def _fingerprint(file: InputFile, options: ReadOptions) -> str:
    """A file is new again if it has changed, or if other options would take more from it."""
    settings = {k: v for k, v in asdict(options).items() if k not in ("max_broken", "salvage")}
    facts = [file.location.uri, file.source.size, file.modified, settings]
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]
