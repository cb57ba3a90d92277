"""The default solver: the posterior mode, by steps that follow the softmax's own curvature."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import Block, FloatArray, IntArray, row_totals
from mmfa_spark.model.modality import Modality, expected_counts, is_mixed
from mmfa_spark.model.simplex import maximise_on_simplex
from mmfa_spark.model.softmax import bands, in_bands
from mmfa_spark.model.solver import (
    Parameters,
    Sums,
    add_sums,
    best_vertices,
    starting_directions,
)

_STEP_LENGTHS = (1.0, 0.5, 0.125, 0.0)
# A float32 sweep gives lse to about this; a step is not refused for less.
_ROUNDING = 1e-6
# A hashtag's QP is over this many events: those it is in, then those it is most drawn to. Hardly
# any mixes more than five, and the next iteration chooses afresh.
_CANDIDATES = 10
# Up to this many entries, O is quicker to add up dense.
_DENSE_ENTRIES = 1_000_000


@dataclass(frozen=True)
class _Message:
    modalities: Mapping[str, Modality]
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
            observed = _observed(counts, coefficients)
            lengths, frequencies = row_totals(counts) @ coefficients, np.exp(background)
            logits[name] = np.empty(observed.shape)
            for band in bands(*observed.shape):
                expected = np.outer(lengths[band], frequencies)
                scores = self._score_step(0.0, _dense(observed, band), expected, steps=12)
                np.add(background, scores, out=logits[name][band])
            backgrounds[f"{name}.background"] = background
        return Parameters(logits, starting_directions(sample, coefficients), backgrounds)

    def message(self, parameters: Parameters) -> _Message:
        modalities = {
            name: Modality.of(name, logits, parameters.extras[f"{name}.background"])
            for name, logits in parameters.logits.items()
        }
        return _Message(modalities, parameters.directions)

    def update_block(
        self, message: _Message, block: Block, coefficients: FloatArray | None
    ) -> tuple[FloatArray, Sums]:
        events = len(message.directions)
        lengths = {name: row_totals(counts) for name, counts in block.counts.items()}
        linear = np.zeros((len(block), events))
        for name, counts in block.counts.items():
            linear += message.modalities[name].log_likelihoods(counts)
        if coefficients is None:
            coefficients = best_vertices(linear, block, message.directions)

        pull = block.geo_sum @ message.directions.T
        alignment = np.einsum("nk,nk->n", pull, coefficients)
        kappa = sphere.concentration(sphere.shrunk_cosine(alignment, block.geo_count))
        linear += kappa[:, None] * pull
        # The prior on c_i is convex, so its tangent is a lower bound that the QP can take.
        reward = self.purity * sum(lengths.values(), np.zeros(len(block)))
        linear += 2 * reward[:, None] * coefficients

        value = np.einsum("nk,nk->n", linear, coefficients)
        gradient = linear.copy()
        for name, length in lengths.items():
            log_total, mean = message.modalities[name].moments(coefficients)
            value -= length * log_total
            gradient -= length[:, None] * mean
        target = _target(message, lengths, gradient, coefficients)

        updated, sums = _line_search(message, lengths, linear, coefficients, target, value)
        sums["objective"] += sphere.log_posterior(kappa, 0 * kappa, block.geo_count).sum()
        sums["objective"] += reward @ (np.sum(updated * (updated - 2 * coefficients), axis=1) - 1)
        # With 24 bits each, the blocks' parts add up to the same in any order. The fit would blow
        # up a difference in the last bit, which the other sums lose on their way to float32.
        sums["geo"] = ((updated * kappa[:, None]).T @ block.geo_sum).astype("f4").astype(float)
        for name, counts in block.counts.items():
            sums[f"{name}.observed"] = _observed(counts, updated)
        return updated, sums

    def log_prior(self, parameters: Parameters) -> float:
        squares = 0.0
        for name, logits in parameters.logits.items():
            for band in bands(*logits.shape):
                scores = logits[band] - parameters.extras[f"{name}.background"]
                squares += float(np.vdot(scores, scores))
        return -self.penalty / 2 * squares

    def update_parameters(self, parameters: Parameters, sums: Sums) -> Parameters:
        logits = {name: self._stepped(name, parameters, sums) for name in parameters.logits}
        return Parameters(logits, sphere.normalised(sums["geo"]), parameters.extras)

    def _stepped(self, name: str, parameters: Parameters, sums: Sums) -> FloatArray:
        old, background = parameters.logits[name], parameters.extras[f"{name}.background"]
        new, expected = np.empty_like(old), expected_counts(name, old, sums)

        def step(band: slice) -> None:
            observed = _dense(sums[f"{name}.observed"], band)
            delta = self._score_step(old[band] - background, observed, expected(band), steps=3)
            np.add(old[band], delta, out=new[band])

        in_bands(step, old)
        return new

    def _score_step(
        self, scores: FloatArray | float, observed: FloatArray, expected: FloatArray, steps: int
    ) -> FloatArray:
        """The δ that solves O − E e^δ − λ (X + δ) = 0 in each entry, in float32."""
        surplus = (observed - self.penalty * scores).astype(np.float32)
        expected = np.maximum(expected, 1e-20, dtype=np.float32)
        # Both bounds lie at or above the root, from where Newton's steps fall to it steadily.
        delta = np.minimum(
            (surplus - expected) / (expected + self.penalty),
            np.log(np.maximum(surplus / expected, 1.0)),
        )
        for _ in range(steps):
            grown = expected * np.exp(delta)
            delta += (surplus - grown - self.penalty * delta) / (grown + self.penalty)
        return delta


def _observed(counts: sparse.csr_array, coefficients: FloatArray) -> FloatArray | sparse.csr_array:
    """O = Σ c_i h_iᵀ, shape (K, columns)."""
    if coefficients.shape[1] * counts.shape[1] <= _DENSE_ENTRIES:
        return (counts.T @ coefficients).T
    return sparse.csr_array(coefficients.T) @ counts


def _dense(matrix: FloatArray | sparse.csr_array, band: slice) -> FloatArray:
    return matrix[band] if isinstance(matrix, np.ndarray) else matrix[band].toarray()


def _target(
    message: _Message, lengths: Mapping[str, FloatArray], gradient: FloatArray, current: FloatArray
) -> FloatArray:
    """Where each hashtag's QP has its maximum. One on the vertex it is most drawn to stays."""
    moving = np.flatnonzero(is_mixed(current) | (gradient.argmax(axis=1) != current.argmax(axis=1)))
    claim = np.where(current[moving] > 0, np.inf, gradient[moving])
    events = np.sort(np.argsort(-claim, axis=1, kind="stable")[:, :_CANDIDATES], axis=1)
    chosen = moving[:, None], events
    # Γ_i is the mixture of the events' own curvatures: it needs no sweep, and the line search
    # guards against its errors.
    curvature = np.zeros((*events.shape, events.shape[1]))
    for name, length in lengths.items():
        weights = length[moving, None] * current[chosen]
        curvature += message.modalities[name].vertices.curvature(events, weights)
    target = current.copy()
    target[chosen] = maximise_on_simplex(
        curvature, gradient[chosen], current[chosen], 1e-4, max_steps=100
    )
    return target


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
    sums: Sums = {"objective": 0.0}
    pending: IntArray = np.arange(len(current))
    for step in _STEP_LENGTHS:
        trial = (1 - step) * current[pending] + step * target[pending]
        reached = np.einsum("nk,nk->n", linear[pending], trial)
        for name, length in lengths.items():
            log_total, expected = message.modalities[name].expected(trial, length[pending])
            reached -= length[pending] * log_total
            sums = add_sums(sums, expected)
        refused = (reached < floor[pending]) & (step > 0)
        updated[pending] = trial
        sums["objective"] += reached[~refused].sum()
        pending = pending[refused]
        if not len(pending):
            break
        for name, length in lengths.items():
            _, undone = message.modalities[name].expected(trial[refused], -length[pending])
            sums = add_sums(sums, undone)
    return updated, sums
