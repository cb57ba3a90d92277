"""Events as people read them: labelled, dated, placed and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmfa_spark.describe.activity import Activity, measure
from mmfa_spark.describe.places import describe_place, share_near
from mmfa_spark.describe.timing import describe_time
from mmfa_spark.features.instances import Instances
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.membership import mixture_gain
from mmfa_spark.stories.tree import Tree

_WORDS = 20
_LABEL_LENGTH = 44
_MIN_CONFIDENT_VOICES = 10


@dataclass(frozen=True)
class _Archive:
    """All posts together. One with hashtags of two events counts twice, which does no harm."""

    words: FloatArray
    volume: FloatArray
    cells: FloatArray
    cell_voices: IntArray

    @classmethod
    def of(cls, parts: Sequence[Activity]) -> "_Archive":
        return cls(
            np.sum([part.words for part in parts], axis=0),
            np.sum([part.voice_timeline for part in parts], axis=0),
            np.concatenate([part.cells for part in parts]),
            np.concatenate([part.cell_voices for part in parts]),
        )


def describe(tree: Tree, instances: Instances) -> dict[int, dict[str, Any]]:
    """Describe every event from its own tweets; by the tree's numbers, in reading order."""
    members = {number: tree.members(number) for number in tree.nodes}
    found, rest = measure(instances, list(members.values()))
    activities = dict(zip(members, found, strict=True))
    roots = [number for number, node in tree.nodes.items() if node.parent is None]
    archive = _Archive.of([rest, *(activities[number] for number in roots)])
    events = {
        number: {
            "round": tree.nodes[number].round,
            **_event(instances, rows, tree.gain[rows], activities[number], archive),
        }
        for number, rows in members.items()
    }

    def in_order(numbers: list[int]) -> list[int]:
        ranked = sorted(
            numbers, key=lambda n: (not events[n]["confident"], -events[n]["score"], members[n][0])
        )
        return [n for number in ranked for n in (number, *in_order(tree.children(number)))]

    return {number: events[number] for number in in_order(roots)}


def _event(
    instances: Instances, rows: IntArray, gain: FloatArray, activity: Activity, archive: _Archive
) -> dict[str, Any]:
    names = [instances.hashtags.names[row] for row in rows]
    time = describe_time(activity, archive.volume, instances.bins)
    location = describe_place(activity.cells, activity.cell_voices)
    burstiness = time["burstiness"] if time else 0.0
    few_accounts = bool(activity.authors and activity.busiest.sum() > activity.tweets / 2)

    per_word, in_all = _distinctness(activity.words, archive.words)
    is_local = False
    if location:
        usual = share_near(archive.cells, archive.cell_voices, location["lat"], location["lon"])
        is_local = location["share"] - usual - 2 / np.sqrt(location["accounts"]) >= 0.3
    stands_out = (per_word >= 0.01 and in_all >= 15) or is_local or burstiness >= 0.5

    # First come many accounts, at one time, in words or a place of their own.
    score = activity.voices * (0.01 + burstiness**3) * (0.1 if few_accounts else 1)
    if instances.words and not is_local:
        score *= np.clip(per_word / 0.1, 0.25, 1)

    words, scores = _distinctive_words(instances.words, activity.words, archive.words, set(names))
    return {
        "label": _label(names, np.clip(gain, 0.01, 0.15) * instances.hashtags.voices[rows]),
        "hashtags": names,
        "words": words,
        "word_scores": scores,
        "tweets": activity.tweets,
        "authors": activity.authors or None,
        "time": time,
        "location": location,
        "confident": bool(stands_out and activity.voices >= _MIN_CONFIDENT_VOICES),
        "few_accounts": few_accounts,
        "score": round(float(score), 3),
    }


def _label(names: list[str], telling: FloatArray) -> str:
    """The most telling of the leading hashtags: popular, and typical of the event."""
    chosen: list[str] = []
    for position in np.argsort(-telling[:12], kind="stable"):
        tag = "#" + names[position]
        if len(chosen) < 3 and (not chosen or len(" ".join([*chosen, tag])) <= _LABEL_LENGTH):
            chosen.append(tag)
    return " ".join(chosen)


def _distinctness(counts: FloatArray, archive: FloatArray) -> tuple[float, float]:
    """Nats, a word and in all, by which the event's other accounts predict an account's words
    better than the whole archive's do. It is below zero for a chance collection of tweets."""
    total = counts.sum()
    if total <= 1:
        return 0.0, 0.0
    own = np.minimum(counts, 1)
    others = (np.maximum(archive - own, 0) + 0.1) / (archive.sum() + 0.1 * len(archive))
    # A broad topic has few words of its own, and shows only in a thin mixture.
    peers = (counts - own) / (total - 1)
    gain = max(float(counts @ mixture_gain(peers, others, share)) for share in (0.1, 0.5))
    return gain / total, gain


def _distinctive_words(
    vocabulary: list[str], counts: FloatArray, archive: FloatArray, own_hashtags: set[str]
) -> tuple[list[str], list[float]]:
    """Words by their part in the divergence of the event's words from the archive's."""
    if not counts.any():
        return [], []
    probs, usual = counts / counts.sum(), (archive + 0.1) / archive.sum()
    # The small constant orders the words by frequency where the event is the whole archive.
    scores = probs * (np.log(np.maximum(probs / usual, 1.0)) + 0.01) * (counts > 1)
    ranked = (i for i in np.argsort(-scores, kind="stable")[: 20 * _WORDS] if scores[i] > 0)
    best = [i for i in ranked if vocabulary[i] not in own_hashtags][:_WORDS]
    return [vocabulary[i] for i in best], [
        round(float(scores[i] / scores[best[0]]), 3) for i in best
    ]
