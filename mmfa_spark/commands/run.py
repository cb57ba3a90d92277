"""The whole way from tweets to a result."""

import json
import logging
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
from pyspark.sql import DataFrame, SparkSession
from threadpoolctl import threadpool_limits

from mmfa_spark import __version__
from mmfa_spark.commands.detection import Detection, detect_events
from mmfa_spark.commands.synthetic import demo_archive
from mmfa_spark.errors import InputError
from mmfa_spark.features.filters import Funnel, Hashtags
from mmfa_spark.features.instances import Instances, hashtag_instances
from mmfa_spark.model.blocks import BoolArray, FloatArray
from mmfa_spark.results import folder
from mmfa_spark.results.evaluation import evaluation
from mmfa_spark.results.result import FORMAT_VERSION, HASHTAG_COLUMNS, SIGNATURE, Result, load_model
from mmfa_spark.results.snapshot import Snapshot
from mmfa_spark.results.tables import to_csv
from mmfa_spark.runtime.files import locate
from mmfa_spark.runtime.session import require_classic
from mmfa_spark.runtime.stored import to_json
from mmfa_spark.settings import Settings
from mmfa_spark.stories.engines import SparkEngine
from mmfa_spark.stories.fitting import DOMINANT
from mmfa_spark.stories.placing import Placer, place
from mmfa_spark.stories.saved import SavedModel
from mmfa_spark.tweets import ReadOptions, read_tweets

log = logging.getLogger(__name__)

Path = str | os.PathLike[str]
Tweets = DataFrame | Path | Sequence[Path]

_ASSIGNMENT = "assignment.json"
_MOST_ASSIGNED = 1_000_000


def detect(
    tweets: Tweets,
    settings: Settings | None = None,
    *,
    reading: ReadOptions | None = None,
    previous: Result | Path | None = None,
    out: Path | None = None,
    restart: bool = False,
) -> Result:
    """Find the events in some tweets.

    tweets: a DataFrame, or paths of archives and stores, which the active session reads.
    previous: an earlier result, or its folder, to start from and to take event ids from.
    out: where to save the result. A run left unfinished there is resumed, unless `restart`.
    """
    settings, spark = settings or Settings(), _session(tweets)
    checkpoint = None
    if out is not None:
        folder.claim(locate(out), SIGNATURE)
        checkpoint = locate(out) / folder.CHECKPOINT
        if restart:
            checkpoint.delete()
    earlier = None if previous is None else _model_of(previous)

    record = _Record(spark, settings, reading or ReadOptions())
    with record.instances(tweets) as instances, _one_thread():
        found = detect_events(instances, settings, earlier, checkpoint, record.stage)
        with record.stage("evaluate"):
            evaluated = evaluation(found.model)
    model = found.model
    result = Result(
        _rows(instances.hashtags, model.event.tolist(), found.weight, model.dominant),
        record.to_json(instances) | _fits(found),
        _events_document(found, instances),
        evaluated,
        model,
    )
    if out is not None:
        log.info("Writing %s", out)
        result.save(out)
    return result


def assign(
    tweets: Tweets,
    model: Result | Path,
    *,
    reading: ReadOptions | None = None,
    min_tweets: int = 1,
    out: Path | None = None,
) -> list[dict[str, Any]]:
    """Place the hashtags of other tweets in a model's events; rows as in hashtags.csv.

    `event` is None for a hashtag that fits none.
    """
    spark, saved = _session(tweets), _model_of(model)
    if not saved.words:
        raise InputError("This model was fitted without text, which is what places a new hashtag.")
    if out is not None:
        folder.claim(locate(out), _ASSIGNMENT)
    settings = Settings(
        modalities=("text", "geo"),
        min_tweets=min_tweets,
        min_word_tweets=1,
        max_hashtags=_MOST_ASSIGNED,
        max_words=4 * max(len(saved.words), Settings.max_words),
    )
    record = _Record(spark, settings, reading or ReadOptions())
    with record.instances(tweets) as instances, record.stage("assign"):
        names = instances.hashtags.names
        engine = SparkEngine(instances.blocks, np.arange(len(names)))
        placed = engine.sweep(place, Placer.of(saved, instances.words, names))[0]
    position, weight, _ = placed.toarray().T
    events = [int(saved.ids[int(at)]) if at >= 0 else None for at in position]
    weight *= position >= 0
    rows = _rows(instances.hashtags, events, weight, weight >= DOMINANT)
    if out is not None:
        files = {
            "hashtags.csv": to_csv(rows, HASHTAG_COLUMNS),
            _ASSIGNMENT: to_json(record.to_json(instances) | {"events": saved.events}),
        }
        folder.publish(locate(out), files)
    return rows


def demo(out: Path) -> Result:
    """Run on a synthetic archive, and mark the result as such."""
    folder.claim(locate(out), SIGNATURE)
    with tempfile.TemporaryDirectory() as scratch:
        archive = locate(f"file://{scratch}/synthetic.csv.gz")
        archive.write_bytes(demo_archive())
        result = detect(archive.uri)
    result.run["synthetic"] = True
    result.save(out)
    return result


def first_finished(paths: Sequence[str], optional: bool) -> str | None:
    """The first of these folders that exists and is more than an unfinished run's checkpoint."""
    for path in paths:
        if any((Snapshot.of(locate(path)) / name).exists() for name in ("model", "model.json")):
            return path
    if paths and not optional:
        raise InputError(
            f"--previous {', '.join(paths)}: no finished run is there. "
            "Add --previous-optional to start afresh in that case."
        )
    return None


class _Record:
    """What run.json says of the input, the settings and the time taken."""

    def __init__(self, spark: SparkSession, settings: Settings, reading: ReadOptions) -> None:
        self._spark, self._settings, self._reading = spark, settings, reading
        self._funnel = Funnel()
        self._input: dict[str, Any] = {}
        self._seconds: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        yield
        self._seconds[name] = round(self._seconds.get(name, 0) + time.perf_counter() - began, 2)

    @contextmanager
    def instances(self, tweets: Tweets) -> Iterator[Instances]:
        with ExitStack() as stack:
            with self.stage("read"):
                log.info("Reading tweets")
                read = stack.enter_context(read_tweets(self._spark, tweets, self._reading))
                self._input = read.account.to_json()
            with self.stage("features"):
                log.info("Counting the hashtags of %s tweets", f"{self._input['tweets']:,}")
                self._funnel.record("tweets", "read", self._input["tweets"])
                built = hashtag_instances(read.tweets, self._settings, self._funnel)
                instances = stack.enter_context(built)
            yield instances

    def to_json(self, instances: Instances) -> dict[str, Any]:
        document = {
            "format_version": FORMAT_VERSION,
            "versions": {"mmfa-spark": __version__, "spark": self._spark.version},
            "settings": asdict(self._settings),
            "reading": asdict(self._reading),
            "modalities": instances.modalities,
            "input": self._input,
            "filters": self._funnel.steps,
            "seconds": self._seconds,
        }
        return json.loads(to_json(document))


def _session(tweets: Tweets) -> SparkSession:
    spark = (
        tweets.sparkSession
        if hasattr(tweets, "sparkSession")
        else SparkSession.builder.getOrCreate()
    )
    require_classic(spark)
    return spark


def _model_of(source: Result | Path) -> SavedModel:
    if isinstance(source, Result):
        return source._model
    return load_model(locate(source))


def _one_thread() -> threadpool_limits:
    """Executors use one BLAS thread; so does the driver, so that both round alike."""
    # A limit reaches only libraries that are loaded already.
    import sklearn.cluster  # noqa: F401

    return threadpool_limits(1)


def _fits(found: Detection) -> dict[str, Any]:
    return {
        "converged": all(fit["converged"] for fit in found.fits),
        "objective": found.fits[0]["objective"],
        "fits": found.fits,
    }


def _events_document(found: Detection, instances: Instances) -> dict[str, Any]:
    bins = instances.bins
    return {
        "format_version": FORMAT_VERSION,
        "time_bins": bins
        and {"start": bins.edge(0), "seconds": bins.seconds, "tweets": instances.volume},
        "events": found.events,
        "ended": found.ended,
    }


def _rows(
    hashtags: Hashtags, events: Sequence[int | None], weight: FloatArray, dominant: BoolArray
) -> list[dict[str, Any]]:
    authors = [count or None for count in hashtags.authors.tolist()]
    columns = (
        hashtags.names,
        events,
        weight.round(4).tolist(),
        dominant.tolist(),
        hashtags.tweets.tolist(),
        authors,
        hashtags.geotags.tolist(),
    )
    return [dict(zip(HASHTAG_COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]
