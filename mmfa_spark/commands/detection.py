"""From hashtag instances to described events and a model."""

import hashlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mmfa_spark.describe.events import describe
from mmfa_spark.features.instances import Instances
from mmfa_spark.model.blocks import FloatArray
from mmfa_spark.model.membership import event_counts
from mmfa_spark.runtime.files import Location
from mmfa_spark.settings import Settings
from mmfa_spark.stories.checkpoint import Checkpoints
from mmfa_spark.stories.engines import SparkEngine
from mmfa_spark.stories.fitting import Corpus, Fitter, membership, summarise
from mmfa_spark.stories.loop import Fit
from mmfa_spark.stories.placing import Placer, carried_groups
from mmfa_spark.stories.rounds import find_tree
from mmfa_spark.stories.saved import SavedModel
from mmfa_spark.stories.tracking import link, renamed
from mmfa_spark.stories.tree import Tree

# These change where and how fast a run goes, and not what it finds.
_FREE_TO_CHANGE = ("engine", "partitions")


@dataclass(frozen=True)
class Detection:
    """events, ended: as in events.json. weight: each hashtag's. fits: a record of each fit."""

    events: list[dict[str, Any]]
    ended: list[dict[str, Any]]
    model: SavedModel
    weight: FloatArray
    fits: list[dict[str, Any]]


def detect_events(
    instances: Instances,
    settings: Settings,
    previous: SavedModel | None,
    checkpoint: Location | None,
    stage: Callable[[str], AbstractContextManager[None]],
) -> Detection:
    """Fit, describe and link. stage: times a step under a name."""
    names, rows = instances.hashtags.names, np.arange(len(instances.hashtags.names))
    with stage("features"):
        corpus = summarise(SparkEngine(instances.blocks, rows), instances.hashtags.voices)
    carry = None
    if previous and previous.words and instances.words:
        carry = partial(carried_groups, Placer.of(previous, instances.words, names, roots=True))

    with stage("fit"):
        corpus = corpus.moved(settings.engine)
        identity = _identity(corpus, instances, settings, previous)
        fitter = Fitter(corpus, settings, Checkpoints(checkpoint, identity) if checkpoint else None)
        tree, first_fit = find_tree(fitter, carry)
    with stage("describe"):
        described = describe(tree, instances)
        model = _model(corpus, instances, settings, tree, described, first_fit)

    ended, status = [], {}
    if previous:
        links = link(model, previous)
        model, ended = renamed(model, links), [{**e, "status": "ended"} for e in links.ended]
        status = dict.fromkeys(links.continuing, "continuing")
    events = [
        {**heading, "status": status.get(heading["id"], "new"), **details}
        for heading, details in zip(model.events, described.values(), strict=True)
    ]
    return Detection(events, ended, model, tree.weight, fitter.records)


def _identity(
    corpus: Corpus, instances: Instances, settings: Settings, previous: SavedModel | None
) -> dict[str, Any]:
    def digest(*parts: Any) -> str:
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    chosen = {
        f"--{k.replace('_', '-')}": v
        for k, v in asdict(settings).items()
        if k not in _FREE_TO_CHANGE
    }
    return chosen | {
        "the data": digest(corpus.digest, instances.hashtags.names, instances.words),
        "--previous": previous and digest(previous.events, previous.hashtags, previous.words),
    }


def _model(
    corpus: Corpus,
    instances: Instances,
    settings: Settings,
    tree: Tree,
    described: dict[int, dict[str, Any]],
    first_fit: Fit,
) -> SavedModel:
    """Events get the ids 1, 2, ... in reading order."""
    ids: dict[int | None, int] = {number: at for at, number in enumerate(described, 1)}
    event = np.array([ids[number] for number in tree.event.tolist()])
    members = membership(np.where(tree.dominant, event - 1, -1), len(ids))
    word_counts = sparse.csr_array((len(ids), 0))
    if instances.words:
        word_counts = corpus.engine.sweep(event_counts, "text", members)[1]["own"]
    return SavedModel(
        settings=asdict(settings),
        events=[
            {
                "id": ids[number],
                "parent": ids.get(tree.nodes[number].parent),
                "label": about["label"],
            }
            for number, about in described.items()
        ],
        next_id=len(ids) + 1,
        hashtags=instances.hashtags.names,
        words=instances.words,
        event=event,
        dominant=tree.dominant,
        geo_sum=corpus.geo_sum,
        geo_count=corpus.geo_count,
        alignment=tree.alignment,
        background=corpus.totals.get("text", np.zeros(0)),
        directions=members.T @ corpus.geo_sum,
        word_counts=word_counts,
        first_fit=first_fit,
    )
