"""Algorithm 1 of Yılmaz and Hero: variational EM under Böhning's bound on the softmax."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import Block, FloatArray, row_totals
from mmfa_spark.model.newton import NewtonSolver
from mmfa_spark.model.simplex import maximise_on_simplex
from mmfa_spark.model.softmax import Softmax
from mmfa_spark.model.solver import Parameters, Sums, best_vertices

# With β_k = b_k the estimate of s_k grows without bound, and would freeze the locations.
MAX_PRIOR_CONCENTRATION = 100.0


@dataclass(frozen=True)
class _Posterior:
    """One modality's Gaussian posterior, whose covariance is Φ = I ⊗ F⁻¹ − 11ᵀ ⊗ Δ.

    scores: X with the pivot's column of zeros last, shape (K, D).
    """

    scores: FloatArray
    f_inverse: FloatArray
    delta: FloatArray


@dataclass(frozen=True)
class _Message:
    posteriors: Mapping[str, _Posterior]
    directions: FloatArray


@dataclass(frozen=True)
class PaperSolver:
    """Raises the variational lower bound.

    approximate_kappa: use the paper's closed form for κ in place of the root.
    """

    approximate_kappa: bool = False

    def _concentration(self, tau: FloatArray) -> FloatArray:
        find = sphere.approximate_concentration if self.approximate_kappa else sphere.concentration
        return find(tau)

    def start(
        self, sample: Block, coefficients: FloatArray, totals: Mapping[str, FloatArray]
    ) -> Parameters:
        guess = NewtonSolver().start(sample, coefficients, totals)
        extras = {"prior_concentration": np.zeros(guess.events)}
        for name, counts in sample.counts.items():
            extras[f"{name}.gram"] = (coefficients.T * row_totals(counts)) @ coefficients
        logits = {name: values - values[:, -1:] for name, values in guess.logits.items()}
        return Parameters(logits, guess.directions, extras)

    def message(self, parameters: Parameters) -> _Message:
        posteriors = {
            name: _Posterior(x, *covariance(parameters.extras[f"{name}.gram"], x.shape[1]))
            for name, x in parameters.logits.items()
        }
        return _Message(posteriors, parameters.directions)

    def update_block(
        self, message: _Message, block: Block, coefficients: FloatArray | None
    ) -> tuple[FloatArray, Sums]:
        events = len(message.directions)
        softmaxes = {name: Softmax(p.scores) for name, p in message.posteriors.items()}
        if coefficients is None:
            fits = [block.counts[name] @ s.log_probs.T for name, s in softmaxes.items()]
            start = sum(fits, np.zeros((len(block), events)))
            coefficients = best_vertices(start, block, message.directions)

        pull = block.geo_sum @ message.directions.T
        alignment = np.einsum("nk,nk->n", pull, coefficients)
        kappa = self._concentration(sphere.shrunk_cosine(alignment, block.geo_count))
        objective = sphere.log_posterior(kappa, 0 * kappa, block.geo_count).sum()

        # Γ_i and γ_i, with the bound touching at ψ_i = Xᵀc_i.
        linear = kappa[:, None] * pull
        curvature = np.zeros((len(block), events, events))
        for name, posterior in message.posteriors.items():
            x, softmax, length = posterior.scores, softmaxes[name], row_totals(block.counts[name])
            width = x.shape[1]
            log_total, mean = softmax.moments(coefficients)
            x_a_x = _times_a(x) @ x.T
            bent = coefficients @ x_a_x
            linear += block.counts[name] @ x.T - length[:, None] * (mean + softmax.offsets - bent)
            spread = (width - 1) * posterior.f_inverse - posterior.delta
            curvature += length[:, None, None] * (x_a_x + (width - 1) / (2 * width) * spread)
            objective -= length @ (log_total + np.sum(coefficients * (bent / 2 - mean), axis=1))

        gradient = linear - np.einsum("nkl,nl->nk", curvature, coefficients)
        updated = maximise_on_simplex(curvature, gradient, coefficients)
        bent = np.einsum("nkl,nl->nk", curvature, updated)
        sums: Sums = {
            "objective": objective + np.sum(updated * (linear - bent / 2)),
            "geo": (updated * kappa[:, None]).T @ block.geo_sum,
        }
        for name, counts in block.counts.items():
            weights = row_totals(counts)[:, None] * updated
            _, expected = softmaxes[name].expected(coefficients, weights)
            sums[f"{name}.residual"] = (counts.T @ updated).T - expected
            sums[f"{name}.gram"] = weights.T @ updated
            sums[f"{name}.cross"] = weights.T @ coefficients
        return updated, sums

    def log_prior(self, parameters: Parameters) -> float:
        s = parameters.extras["prior_concentration"]
        value = np.sum(s + sphere.log_normaliser(s))
        for name, x in parameters.logits.items():
            width = x.shape[1]
            gram = np.linalg.eigvalsh(parameters.extras[f"{name}.gram"])
            # Φ has F⁻¹'s eigenvalues D − 2 times over, and those of (I + G/2D)⁻¹ once.
            for copies, precision in ((width - 2, 1 + gram / 2), (1, 1 + gram / (2 * width))):
                value -= copies * np.sum(1 / precision - 1 + np.log(precision)) / 2
            value -= np.square(x).sum() / 2
        return float(value)

    def update_parameters(self, parameters: Parameters, sums: Sums) -> Parameters:
        # β_k is the last iteration's b_k.
        s, beta = parameters.extras["prior_concentration"], parameters.directions
        directions = sphere.normalised(sums["geo"] + s[:, None] * beta)
        s = self._concentration(np.sum(beta * directions, axis=1))
        extras = {"prior_concentration": np.minimum(s, MAX_PRIOR_CONCENTRATION)}
        logits = {}
        for name, x in parameters.logits.items():
            extras[f"{name}.gram"] = sums[f"{name}.gram"]
            f_inverse, delta = covariance(sums[f"{name}.gram"], x.shape[1])
            c_z = (sums[f"{name}.residual"] + sums[f"{name}.cross"] @ _times_a(x))[:, :-1]
            scores = f_inverse @ c_z - delta @ c_z.sum(axis=1, keepdims=True)
            logits[name] = np.pad(scores, ((0, 0), (0, 1)))
        return Parameters(logits, directions, extras)


def covariance(gram: FloatArray, width: int) -> tuple[FloatArray, FloatArray]:
    """F⁻¹ and Δ from G = C diag(M) Cᵀ, without the paper's P × P matrix Y."""
    identity = np.eye(len(gram))
    f_inverse = np.linalg.inv(identity + gram / 2)
    delta = (f_inverse - np.linalg.inv(identity + gram / (2 * width))) / max(width - 1, 1)
    return f_inverse, delta


def _times_a(scores: FloatArray) -> FloatArray:
    """X A for Böhning's A = ½ (I − 11ᵀ/D). The pivot's column is not meaningful."""
    return (scores - scores.mean(axis=1, keepdims=True)) / 2
