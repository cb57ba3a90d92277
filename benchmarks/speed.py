"""Speed on the real corpora, beside Spark's LDA, tomotopy and NMF, on local[2].

python benchmarks/speed.py [fit] [process] [small]
"""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import as_vectors, corpus_file, instances_of, nmf, spark_lda, timed, tomotopy_model
from threadpoolctl import threadpool_limits

from mmfa_spark import Settings
from mmfa_spark.model.blocks import concatenate
from mmfa_spark.runtime.session import spark_session
from mmfa_spark.stories.engines import SparkEngine
from mmfa_spark.stories.fitting import Fitter, summarise
from mmfa_spark.stories.rounds import find_tree

EVENTS = 10


def fit() -> None:
    """One matrix, already in memory, in one session."""
    # Room for the LDA, so that collecting garbage does not count against it.
    os.environ["PYSPARK_SUBMIT_ARGS"] = "--driver-memory 4g pyspark-shell"
    with spark_session("local[2]") as spark, instances_of(spark, "world-covid") as instances:
        words = concatenate(instances.blocks.collect()).counts["text"]
        engine = SparkEngine(instances.blocks, np.arange(words.shape[0]))

        def ours() -> int:
            with threadpool_limits(1):
                corpus = summarise(engine, instances.hashtags.voices)
                fitter = Fitter(corpus, Settings(events=EVENTS, rounds=1, engine="spark"))
                _, first = find_tree(fitter)
            if not first.converged:
                raise RuntimeError("The fit did not converge.")
            return len(first.objective)

        seconds, iterations = timed(ours)
        print(f"world-covid, {words.shape[0]:,} hashtags × {words.shape[1]:,} words, K = {EVENTS}")
        print(f"  mmfa, start and {iterations} iterations: {seconds:.1f} s")
        others = {
            "Spark LDA, EM, 20 iterations": timed(
                spark_lda, as_vectors(spark, words), EVENTS, 20, 0
            ),
            "tomotopy, 500 sweeps": timed(
                tomotopy_model(words, EVENTS, 0)[0].train, 500, workers=2
            ),
            "NMF": timed(nmf, [words], EVENTS, 0),
        }
    for title, (theirs, _) in others.items():
        print(f"  {title}: {theirs:.1f} s, {theirs / seconds:.2f} times ours")


def _whole_process(*arguments: str | Path) -> float:
    environment = {**os.environ, "PYSPARK_PYTHON": sys.executable, "SPARK_LOCAL_IP": "127.0.0.1"}
    command = [sys.executable, *arguments]
    return timed(subprocess.run, command, check=True, capture_output=True, env=environment)[0]


def _side_by_side(corpus: str, plain: str, *options: str) -> tuple[float, float]:
    path = corpus_file(corpus)
    with tempfile.TemporaryDirectory() as out:
        command = ("-m", "mmfa_spark", "run", path, "--out", out, "--master", "local[2]")
        ours = _whole_process(*command, *options)
    return ours, _whole_process(Path(__file__).with_name("plain_spark.py"), plain, path)


def process() -> None:
    ours, theirs = _side_by_side("world-covid", "lda", "--events", str(EVENTS), "--rounds", "1")
    print(f"world-covid, file to report: {ours:.1f} s")
    print(f"  plain Spark script with LDA: {theirs:.1f} s, {theirs / ours:.2f} times ours")


def small() -> None:
    ours, theirs = np.median([_side_by_side("us-august-2014", "count") for _ in range(3)], axis=0)
    print(f"us-august-2014, no options, median of 3: {ours:.1f} s")
    print(
        f"  starting Spark and counting rows: {theirs:.1f} s; ours is {ours / theirs:.2f} times it"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    # Whole processes go first: a JVM that this process starts lives until it ends.
    for part in (small, process, fit):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
