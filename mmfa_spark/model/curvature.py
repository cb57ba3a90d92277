"""The slope and curvature of the softmax's lse at the vertices, where most hashtags sit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.softmax import Softmax
from mmfa_spark.model.threads import on_threads

# With fewer events a span of columns is too little work for a thread.
_THREAD_EVENTS = 40


@dataclass(frozen=True)
class VertexMoments:
    """Moments under each event's own distribution. Row k of each array is event k's.

    All K covariances of X would cost K³D. Cov_k is taken as u_k u_kᵀ + diag(r_k), which costs K²D
    and has the true diagonal and the true row k. So it is exact along every edge that leaves k.

    means: μ = L p_k, shape (K, K). loadings: u, shape (K, K). residuals: r ≥ 0, shape (K, K).
    """

    means: FloatArray
    loadings: FloatArray
    residuals: FloatArray

    @classmethod
    def of(cls, softmax: Softmax, background: FloatArray) -> VertexMoments:
        """background: m, the log frequencies that X = L − m is measured from."""

        def sums(span: slice) -> tuple[FloatArray, ...]:
            probs = np.exp(softmax.log_probs[:, span])
            scores = softmax.log_probs[:, span] - background[span]
            products = probs @ scores.T, (probs * scores) @ scores.T, probs @ np.square(scores).T
            return *products, probs @ background[span]

        events = len(softmax.log_probs)
        first, crossed, second = np.zeros((3, events, events))
        under_background = np.zeros(events)
        for parts in on_threads(sums, softmax.spans, events >= _THREAD_EVENTS):
            for total, part in zip((first, crossed, second, under_background), parts, strict=True):
                total += part
        covariances = crossed - np.diag(first)[:, None] * first
        variances = np.maximum(second - first**2, 0)
        loadings = covariances / np.sqrt(np.diag(variances) + 1e-6)[:, None]
        residuals = np.maximum(variances - loadings**2, 0)
        return cls(first + under_background[:, None], loadings, residuals)

    def curvature(self, events: IntArray, weights: FloatArray) -> FloatArray:
        """Σ_k w_ik Cov_k among each hashtag's own few events, shape (hashtags, few, few).

        events: shape (hashtags, few). weights: w_ik for those events, of the same shape.
        """
        pairs = events[:, :, None], events[:, None, :]
        loadings = self.loadings[pairs]
        result = (loadings * weights[:, :, None]).transpose(0, 2, 1) @ loadings
        diagonal = np.arange(events.shape[1])
        result[:, diagonal, diagonal] += np.einsum("nk,nkl->nl", weights, self.residuals[pairs])
        return result
