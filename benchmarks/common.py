"""What the benchmarks share: the corpora, the peers, and a stopwatch."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyspark.ml.clustering import LDA
from pyspark.ml.linalg import SparseVector
from pyspark.sql import DataFrame, SparkSession
from scipy import sparse
from sklearn.decomposition import NMF
from sklearn.preprocessing import normalize

from mmfa_spark import Settings
from mmfa_spark.features.filters import Funnel
from mmfa_spark.features.instances import Instances, make_instances
from mmfa_spark.runtime.runner import Runner
from mmfa_spark.tweets.reading import read_tweets

CORPORA = Path(__file__).resolve().parents[2] / "shared" / "corpora"


def corpus_file(name: str) -> Path:
    path = CORPORA / name / "tweets.csv.gz"
    if not path.exists():
        print(f"Skipped: this benchmark needs {path}, which is not part of the project.")
        raise SystemExit
    return path


def instances_of(runner: Runner, name: str) -> Instances:
    read = read_tweets(runner, corpus_file(name))
    return make_instances(read.tweets, read.account.tweets, Settings(rounds=1), Funnel())


def timed(work: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work(*arguments, **options)
    return time.perf_counter() - began, result


def as_vectors(spark: SparkSession, counts: sparse.csr_array) -> DataFrame:
    """The matrix as Spark's LDA takes it, cached."""
    spans = map(slice, counts.indptr[:-1], counts.indptr[1:])
    rows = [
        (row, SparseVector(counts.shape[1], counts.indices[span], counts.data[span].tolist()))
        for row, span in enumerate(spans)
    ]
    table = spark.createDataFrame(rows, ["row", "features"]).cache()
    table.count()
    return table


def spark_lda(vectors: DataFrame, topics: int, iterations: int, seed: int) -> Any:
    return LDA(k=topics, optimizer="em", maxIter=iterations, seed=seed).fit(vectors)


def tomotopy_model(counts: sparse.csr_array, topics: int, seed: int) -> tuple[Any, list[int]]:
    """An untrained model, and the rows that it holds. It takes whole words, so the weighted
    counts are rounded at random, which keeps their expectation."""
    import tomotopy

    model, rows = tomotopy.LDAModel(k=topics, seed=seed), []
    whole = np.floor(counts.data + np.random.default_rng(seed).random(counts.nnz)).astype(int)
    for row, span in enumerate(map(slice, counts.indptr[:-1], counts.indptr[1:])):
        if whole[span].any():
            model.add_doc(np.repeat(counts.indices[span], whole[span]).astype(str).tolist())
            rows.append(row)
    return model, rows


def nmf(parts: list[sparse.csr_array], topics: int, seed: int) -> np.ndarray:
    """Each row's strongest component, on sublinear tf-idf of the matrices side by side."""
    counts = sparse.csr_array(sparse.hstack(parts, format="csr")).astype(float)
    spread = np.bincount(counts.indices, minlength=counts.shape[1])
    idf = np.log((1 + counts.shape[0]) / (1 + spread)) + 1
    counts.data = np.log1p(counts.data) * idf[counts.indices]
    model = NMF(topics, init="nndsvd", random_state=seed, max_iter=400)
    return model.fit_transform(normalize(counts)).argmax(axis=1)
