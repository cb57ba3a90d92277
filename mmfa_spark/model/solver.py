"""What the engine knows of a solver, and what the two solvers share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import Block, FloatArray
from mmfa_spark.model.simplex import vertices

# Named arrays that add up across blocks. "objective" is always among them.
Sums = dict[str, Any]


@dataclass(frozen=True)
class Parameters:
    """The global parameters of one fit.

    logits: each multinomial modality's natural parameters, shape (K, columns).
    directions: B, unit rows, or zero for an event without geotags, shape (K, 3).
    extras: whatever else the solver carries from one iteration to the next.
    """

    logits: Mapping[str, FloatArray]
    directions: FloatArray
    extras: Mapping[str, FloatArray] = field(default_factory=dict)

    @property
    def events(self) -> int:
        return len(self.directions)


class Solver(Protocol):
    """Pure functions: `update_block` runs on executors, the others on the driver."""

    def start(
        self, sample: Block, coefficients: FloatArray, totals: Mapping[str, FloatArray]
    ) -> Parameters:
        """Parameters from a guess at a sample's coefficients and all hashtags' column totals."""

    def message(self, parameters: Parameters) -> Any:
        """What `update_block` needs of the parameters: this is broadcast."""

    def update_block(
        self, message: Any, block: Block, coefficients: FloatArray | None
    ) -> tuple[FloatArray, Sums]:
        """The block's new coefficients and its sums. `coefficients` is None the first time."""

    def log_prior(self, parameters: Parameters) -> float:
        """The part of the objective that belongs to no hashtag."""

    def update_parameters(self, parameters: Parameters, sums: Sums) -> Parameters:
        """New parameters from all blocks' sums."""


def add_sums(left: Sums, right: Sums) -> Sums:
    return {**left, **right, **{name: left[name] + right[name] for name in left.keys() & right}}


def best_vertices(text_and_time: FloatArray, block: Block, directions: FloatArray) -> FloatArray:
    """Give each hashtag wholly to the event that explains it best.

    text_and_time: the multinomial log-likelihoods under each event, shape (hashtags, K).
    """
    score, located = text_and_time.copy(), block.geo_count > 0
    alignment, count = block.geo_sum[located] @ directions.T, block.geo_count[located, None]
    kappa = sphere.concentration(sphere.shrunk_cosine(alignment, count))
    score[located] += sphere.log_posterior(kappa, alignment, count)
    return vertices(score.argmax(axis=1), len(directions))


def starting_directions(sample: Block, coefficients: FloatArray) -> FloatArray:
    """Each event's direction, weighting hashtags by their own concentration as the fit will."""
    directions = sphere.normalised(coefficients.T @ sample.geo_sum)
    for _ in range(10):
        alignment = np.einsum("nk,nk->n", sample.geo_sum @ directions.T, coefficients)
        kappa = sphere.concentration(sphere.shrunk_cosine(alignment, sample.geo_count))
        directions = sphere.normalised((coefficients * kappa[:, None]).T @ sample.geo_sum)
    return directions
