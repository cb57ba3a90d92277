"""The saved model: what `assign`, `evaluate` and the next window's run need."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mmfa_spark.errors import InputError
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray
from mmfa_spark.runtime.files import Location
from mmfa_spark.runtime.stored import pack, read_arrays, read_json, sparse_from, sparse_to, to_json
from mmfa_spark.stories.checkpoint import fit_from, fit_to
from mmfa_spark.stories.loop import Fit

FORMAT_VERSION = 1
_LISTS = ("settings", "events", "next_id", "hashtags", "words")
_ARRAYS = ("event", "dominant", "geo_sum", "geo_count", "alignment", "background", "directions")


@dataclass(frozen=True)
class SavedModel:
    """events: id, parent and label of each. next_id: the first id that no run has used.

    event, dominant, geo_sum, geo_count, alignment: a row for each hashtag; `event` holds ids.
    word_counts, directions: a row for each event, over its own hashtags and not its children's.
    background: each word's count over all hashtags.
    first_fit: the first round's parameters and coefficients.
    """

    settings: dict[str, Any]
    events: list[dict[str, Any]]
    next_id: int
    hashtags: list[str]
    words: list[str]
    event: IntArray
    dominant: BoolArray
    geo_sum: FloatArray
    geo_count: FloatArray
    alignment: FloatArray
    background: FloatArray
    directions: FloatArray
    word_counts: sparse.csr_array
    first_fit: Fit

    @property
    def ids(self) -> IntArray:
        return np.array([event["id"] for event in self.events])

    def files(self) -> dict[str, bytes]:
        """The contents of the model's folder."""
        document = {"format_version": FORMAT_VERSION, **{n: getattr(self, n) for n in _LISTS}}
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        return {
            "model.json": to_json(document, indent=None),
            "events.npz": pack(arrays | sparse_to("word_counts", self.word_counts)),
            "first_fit.npz": pack(fit_to(self.first_fit)),
        }

    @classmethod
    def load(cls, folder: Location) -> "SavedModel":
        """From a model's folder, or from the result folder around it."""
        folder = folder / "model" if (folder / "model").is_dir() else folder
        if not (folder / "model.json").exists():
            raise InputError(f"{folder} holds no model. Give the --out folder of an `mmfa run`.")
        document = read_json(folder / "model.json", FORMAT_VERSION)
        arrays = read_arrays(folder / "events.npz")
        try:
            return cls(
                **{name: document[name] for name in _LISTS},
                **{name: arrays[name] for name in _ARRAYS},
                word_counts=sparse_from("word_counts", arrays),
                first_fit=fit_from(read_arrays(folder / "first_fit.npz")),
            )
        except KeyError as error:
            raise InputError(f"The model in {folder} is damaged: it lacks {error}.") from error


def ancestry(events: Sequence[dict[str, Any]]) -> FloatArray:
    """1 at [a, b] where event b is a, or lies below it. Parents come before their children."""
    position = {event["id"]: at for at, event in enumerate(events)}
    result = np.eye(len(events))
    for at, event in enumerate(events):
        if event["parent"] is not None:
            result[:, at] += result[:, position[event["parent"]]]
    return result


def translation(source: Sequence[str], target: Sequence[str]) -> sparse.csr_array:
    """Multiplies counts over one list of names into counts over another."""
    position = {name: at for at, name in enumerate(target)}
    pairs = np.array([(at, position[n]) for at, n in enumerate(source) if n in position], int)
    rows, columns = pairs.reshape(-1, 2).T
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (len(source), len(target)))
