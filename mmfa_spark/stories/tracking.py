"""Ids for events, which last from one run to the next."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linear_sum_assignment

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import FloatArray
from mmfa_spark.stories.saved import SavedModel, ancestry, translation

# The mean of two events' overlaps, in hashtags and in distinctive words, that makes them one.
_SAME_EVENT = 0.3


@dataclass(frozen=True)
class Links:
    """ids: each event's lasting id. continuing: those ids that the earlier run had.

    ended: id, parent and label of the earlier run's events that are gone.
    """

    ids: list[int]
    continuing: set[int]
    ended: list[dict[str, Any]]
    next_id: int


def link(model: SavedModel, previous: SavedModel) -> Links:
    """Match the two runs' events one to one."""
    words = _profiles(model) @ translation(model.words, previous.words) @ _profiles(previous).T
    tags = _hashtags(model) @ translation(model.hashtags, previous.hashtags) @ _hashtags(previous).T
    overlap = tags.toarray()
    if model.words and previous.words:
        overlap = (overlap + words.toarray()) / 2
    overlap[overlap < _SAME_EVENT] = 0
    pairs = zip(*linear_sum_assignment(overlap, maximize=True), strict=True)
    kept = {int(now): int(previous.ids[then]) for now, then in pairs if overlap[now, then]}
    unused = iter(range(previous.next_id, previous.next_id + len(model.events)))
    ids = [kept[at] if at in kept else next(unused) for at in range(len(model.events))]
    ended = [event for event in previous.events if event["id"] not in ids]
    return Links(ids, set(kept.values()), ended, previous.next_id + len(ids) - len(kept))


def renamed(model: SavedModel, links: Links) -> SavedModel:
    """The model under its lasting ids."""
    new = dict(zip(model.ids.tolist(), links.ids, strict=True))
    events = [{**e, "id": new[e["id"]], "parent": new.get(e["parent"])} for e in model.events]
    event = np.array([new[old] for old in model.event.tolist()])
    return replace(model, events=events, event=event, next_id=links.next_id)


def _profiles(model: SavedModel) -> sparse.csr_array:
    """Unit vectors of how much more each event uses each word than the archive does."""
    counts = ancestry(model.events) @ model.word_counts
    probs = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-9)
    usual = model.background / max(model.background.sum(), 1e-9)
    # Only half is taken off, so that an event that is most of its archive keeps its words.
    return _unit_roots(np.maximum(probs - usual / 2, 0))


def _hashtags(model: SavedModel) -> sparse.csr_array:
    """Unit vectors over hashtags, which are listed popular first and weighted so."""
    own = (model.ids[:, None] == model.event) & model.dominant
    within = ancestry(model.events) @ sparse.csr_array(own.astype(float)) > 0
    return _unit_roots(within / np.maximum(np.cumsum(within, axis=1), 1))


def _unit_roots(values: FloatArray) -> sparse.csr_array:
    return sparse.csr_array(sphere.normalised(np.sqrt(values)))
