"""k-means, for the start and for the evaluation."""

import warnings

from mmfa_spark.model.blocks import FloatArray, IntArray


def k_means(
    points: FloatArray, clusters: int, restarts: int, seed: int, weights: FloatArray | None = None
) -> IntArray:
    """Each point's cluster. Where points coincide, some clusters may stay empty."""
    # Imported here, so that executors do without scikit-learn.
    from sklearn.cluster import KMeans
    from sklearn.exceptions import ConvergenceWarning

    method = KMeans(clusters, n_init=restarts, random_state=seed % 2**32)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return method.fit_predict(points, sample_weight=weights)
