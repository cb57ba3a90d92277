"""Events as people read them: labelled, dated, placed and ranked."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmfa_spark.describe.activity import Activity, measure
from mmfa_spark.describe.places import describe_place, share_near
from mmfa_spark.describe.record import Event
from mmfa_spark.describe.timing import describe_time
from mmfa_spark.features.instances import Instances
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.membership import mixture_gain
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.stories.outline import Outline
from mmfa_spark.stories.sorting import Sorted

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


def describe(outline: Outline, instances: Instances, tweets: Batches[Sorted]) -> list[Event]:
    """Describe every event from its own tweets, in reading order: each before its children."""
    found, rest = measure(tweets, outline, instances.bins)
    below: defaultdict[int | None, list[int]] = defaultdict(list)
    for at, node in enumerate(outline.nodes):
        below[node.parent].append(at)
    archive = _Archive.of([rest, *(found[at] for at in below[None])])
    events = [_event(instances, outline, at, found[at], archive) for at in range(len(found))]

    def in_order(positions: list[int]) -> list[int]:
        ranked = sorted(positions, key=lambda at: (not events[at].confident, -events[at].score))
        return [at for top in ranked for at in (top, *in_order(below[top]))]

    return [events[at] for at in in_order(below[None])]


def _event(
    instances: Instances, outline: Outline, at: int, activity: Activity, archive: _Archive
) -> Event:
    node, rows, vocabulary = outline.nodes[at], outline.members[at], instances.vocabulary.words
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
    if vocabulary and not is_local:
        score *= np.clip(per_word / 0.1, 0.25, 1)

    words, scores = _distinctive_words(vocabulary, activity.words, archive.words, set(names))
    telling = np.clip(outline.gain[rows], 0.01, 0.15) * instances.hashtags.voices[rows]
    label = _label(names, telling) or " ".join(words[:3])
    return Event(
        node=at,
        level=node.level,
        round=node.round,
        title=label,
        label=label,
        hashtags=names,
        words=words,
        word_scores=scores,
        tweets=activity.tweets,
        authors=activity.authors or None,
        time=time,
        where=None,
        location=location,
        confident=bool(node.surprise or (stands_out and activity.voices >= _MIN_CONFIDENT_VOICES)),
        few_accounts=few_accounts,
        campaign=False,
        score=round(float(score), 3),
    )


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
