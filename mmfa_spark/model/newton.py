"""The default solver: the posterior mode, by steps that follow the softmax's own curvature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import Block, FloatArray, IntArray, row_totals
from mmfa_spark.model.simplex import maximise_on_simplex
from mmfa_spark.model.softmax import Softmax
from mmfa_spark.model.solver import Parameters, Sums, best_vertices, starting_directions

_STEP_LENGTHS = (1.0, 0.5, 0.125, 0.0)
# A float32 sweep gives lse to about this; a step is not refused for less.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class _Message:
    softmaxes: Mapping[str, Softmax]
    covariances: Mapping[str, FloatArray]
    directions: FloatArray


@dataclass(frozen=True)
class NewtonSolver:
    """Raises the J of docs/model.md. An event's logits are m + X_k.

    penalty: λ, the precision of the Gaussian prior on X.
    purity: ρ, the nats a word that a hashtag gains by keeping to one event. Without it the
        events drift apart until every hashtag is a mixture and none is typical of anything.
    """

    penalty: float = 1.0
    purity: float = 0.25

    def start(
        self, sample: Block, coefficients: FloatArray, totals: Mapping[str, FloatArray]
    ) -> Parameters:
        logits, backgrounds = {}, {}
        for name, counts in sample.counts.items():
            smoothed = totals[name] + 0.1
            background = np.log(smoothed / smoothed.sum())
            observed = (counts.T @ coefficients).T
            expected = np.outer(observed.sum(axis=1), np.exp(background))
            scores = self._raise_scores(np.zeros_like(observed), observed, expected, steps=12)
            logits[name] = background + scores
            backgrounds[f"{name}.background"] = background
        return Parameters(logits, starting_directions(sample, coefficients), backgrounds)

    def message(self, parameters: Parameters) -> _Message:
        softmaxes = {name: Softmax(logits) for name, logits in parameters.logits.items()}
        covariances = {name: softmax.covariances() for name, softmax in softmaxes.items()}
        return _Message(softmaxes, covariances, parameters.directions)

    def update_block(
        self, message: _Message, block: Block, coefficients: FloatArray | None
    ) -> tuple[FloatArray, Sums]:
        events = len(message.directions)
        lengths = {name: row_totals(counts) for name, counts in block.counts.items()}
        linear = np.zeros((len(block), events))
        for name, counts in block.counts.items():
            linear += counts @ message.softmaxes[name].log_probs.T.astype(float, order="C")
        if coefficients is None:
            coefficients = best_vertices(linear, block, message.directions)

        pull = block.geo_sum @ message.directions.T
        alignment = np.einsum("nk,nk->n", pull, coefficients)
        kappa = sphere.concentration(sphere.shrunk_cosine(alignment, block.geo_count))
        linear += kappa[:, None] * pull
        # The prior on c_i is convex, so its tangent is a lower bound that the QP can take.
        reward = self.purity * sum(lengths.values(), np.zeros(len(block)))
        linear += 2 * reward[:, None] * coefficients

        # Γ_i is the mixture of the events' own curvatures: it needs no sweep, and the line
        # search guards against its errors.
        value = np.einsum("nk,nk->n", linear, coefficients)
        gradient = linear.copy()
        curvature = np.zeros((len(block), events * events))
        for name, length in lengths.items():
            log_total, mean = message.softmaxes[name].moments(coefficients)
            value -= length * log_total
            gradient -= length[:, None] * mean
            mixing = sparse.csr_array(length[:, None] * coefficients)
            curvature += mixing @ message.covariances[name].reshape(events, -1)
        target = maximise_on_simplex(
            curvature.reshape(-1, events, events), gradient, coefficients, 1e-4, max_steps=100
        )

        updated, sums = _line_search(message, lengths, linear, coefficients, target, value)
        sums["objective"] += sphere.log_posterior(kappa, 0 * kappa, block.geo_count).sum()
        sums["objective"] += reward @ (np.sum(updated * (updated - 2 * coefficients), axis=1) - 1)
        sums["geo"] = (updated * kappa[:, None]).T @ block.geo_sum
        for name, counts in block.counts.items():
            sums[f"{name}.observed"] = (counts.T @ updated).T
        return updated, sums

    def log_prior(self, parameters: Parameters) -> float:
        squares = sum(np.square(_scores(parameters, name)).sum() for name in parameters.logits)
        return -self.penalty / 2 * float(squares)

    def update_parameters(self, parameters: Parameters, sums: Sums) -> Parameters:
        logits = {}
        for name in parameters.logits:
            expected = np.maximum(sums[f"{name}.expected"], 0.0)
            scores = self._raise_scores(
                _scores(parameters, name), sums[f"{name}.observed"], expected, steps=3
            )
            logits[name] = parameters.extras[f"{name}.background"] + scores
        return Parameters(logits, sphere.normalised(sums["geo"]), parameters.extras)

    def _raise_scores(
        self, scores: FloatArray, observed: FloatArray, expected: FloatArray, steps: int
    ) -> FloatArray:
        """X + δ, where δ solves O − E e^δ − λ (X + δ) = 0 in each entry."""
        surplus = observed - self.penalty * scores
        # Both bounds lie at or above the root, from where Newton's steps fall to it steadily.
        delta = np.minimum(
            (surplus - expected) / (expected + self.penalty),
            np.log(np.maximum(surplus / np.maximum(expected, 1e-30), 1.0)),
        )
        for _ in range(steps):
            grown = expected * np.exp(delta)
            delta += (surplus - grown - self.penalty * delta) / (grown + self.penalty)
        return scores + delta


def _scores(parameters: Parameters, name: str) -> FloatArray:
    return parameters.logits[name] - parameters.extras[f"{name}.background"]


def _line_search(
    message: _Message,
    lengths: Mapping[str, FloatArray],
    linear: FloatArray,
    current: FloatArray,
    target: FloatArray,
    value: FloatArray,
) -> tuple[FloatArray, Sums]:
    """Move each hashtag towards its target as far as J does not fall, and sum E where it lands.

    Nearly all take the whole step, so one sweep tests it and sums E; the rest are taken back out.
    """
    updated = current.copy()
    floor = value - _ROUNDING * sum(lengths.values()) - 1e-12 * np.abs(value)
    sums: Sums = {"objective": 0.0, **{f"{name}.expected": 0.0 for name in lengths}}
    pending: IntArray = np.arange(len(current))
    for step in _STEP_LENGTHS:
        trial = (1 - step) * current[pending] + step * target[pending]
        reached = np.einsum("nk,nk->n", linear[pending], trial)
        for name, length in lengths.items():
            weights = length[pending, None] * trial
            log_total, expected = message.softmaxes[name].expected(trial, weights)
            reached -= length[pending] * log_total
            sums[f"{name}.expected"] += expected
        refused = (reached < floor[pending]) & (step > 0)
        updated[pending] = trial
        sums["objective"] += reached[~refused].sum()
        pending = pending[refused]
        if not len(pending):
            break
        for name, length in lengths.items():
            weights = length[pending, None] * trial[refused]
            _, expected = message.softmaxes[name].expected(trial[refused], weights)
            sums[f"{name}.expected"] -= expected
    return updated, sums
