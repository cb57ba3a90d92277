"""How time and memory grow, on generated data and local[2].

python benchmarks/scale.py [iteration] [solvers] [tweets]
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import generated
import numpy as np
from common import timed
from generated import Size
from pyspark.sql import SparkSession
from threadpoolctl import threadpool_limits

from mmfa_spark.model.blocks import Block, FloatArray, row_totals
from mmfa_spark.model.newton import NewtonSolver
from mmfa_spark.model.paper import PaperSolver
from mmfa_spark.model.simplex import vertices
from mmfa_spark.model.softmax import Softmax
from mmfa_spark.model.solver import Solver, Sums
from mmfa_spark.model.start import SAMPLE_SIZE, group_hashtags
from mmfa_spark.runtime.session import spark_session
from mmfa_spark.stories.engines import SparkEngine
from mmfa_spark.stories.fitting import summarise
from mmfa_spark.stories.loop import Fit, iterate

PAPER = Size()
SIZES = (
    PAPER,
    replace(PAPER, words=6_700),
    replace(PAPER, hashtags=130_000),
    replace(PAPER, events=100),
)


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def _floor_half(_: int) -> float:
    """Seconds for one core's half of a tiled float32 product and exp over P × D."""
    rng = np.random.default_rng(0)
    left = rng.random((PAPER.hashtags // 2, PAPER.events), np.float32)
    tiles = -rng.random((round(PAPER.words / 1024), PAPER.events, 1024), np.float32)
    buffer = np.empty((128, 1024), np.float32)
    began = time.perf_counter()
    for at in range(0, len(left), 128):
        rows = left[at : at + 128]
        for tile in tiles:
            np.exp(np.matmul(rows, tile, out=buffer[: len(rows)]), out=buffer[: len(rows)])
    return time.perf_counter() - began


@contextmanager
def _started(
    spark: SparkSession, size: Size, *solvers: Solver
) -> Iterator[tuple[SparkEngine, list[Fit], float]]:
    """An engine over generated blocks, each solver's start, and the number of words in all."""
    blocks = spark.sparkContext.parallelize(range(size.blocks), 2).map(size.block).cache()
    engine = SparkEngine(blocks, np.arange(size.hashtags))
    totals = summarise(engine, engine.rows).totals
    sample = engine.sample(engine.rows[:SAMPLE_SIZE])
    groups = group_hashtags(sample, size.events, 0).groups
    starts = [Fit(s.start(sample, vertices(groups, size.events), totals)) for s in solvers]
    yield engine, starts, totals["text"].sum()
    blocks.unpersist(blocking=True)


def iteration(spark: SparkSession) -> None:
    cores = spark.sparkContext.parallelize(range(2), 2)
    floor = min(max(cores.map(_floor_half).collect()) for _ in range(3))
    print(f"The floor at the paper's size, on both cores: {floor:.2f} s")
    print("      P       D    K  s/iteration  × floor  × paper's size  mixed  worker peak MB")
    solver, base = NewtonSolver(), 0.0
    for size in SIZES:
        with _started(spark, size, solver) as (engine, (fit,), _):
            seconds = []
            for steps in range(1, 7 if size == PAPER else 5):
                took, fit = timed(iterate, engine, solver, fit, max_iterations=steps, min_gain=0)
                seconds.append(took)
        # The first iteration starts from vertices, and is cheaper than the rest.
        each = float(np.median(seconds[1:]))
        base = base or each
        mixed = np.mean(np.diff(fit.coefficients.indptr) > 1)
        peak = max(cores.map(lambda _: _peak_mb()).collect())
        print(
            f"{size.hashtags:>7,} {size.words:>7,} {size.events:>4} {each:>12.2f} "
            f"{each / floor:>8.1f} {each / base:>15.2f} {mixed:>6.0%} {peak:>15.0f}"
        )


def _likelihood(softmax: Softmax, block: Block, c: FloatArray) -> tuple[None, Sums]:
    counts = block.counts["text"]
    value = np.sum((counts @ softmax.log_probs.T) * c) - row_totals(counts) @ softmax.moments(c)[0]
    return None, {"value": value}


def solvers(spark: SparkSession) -> None:
    """The words' log-likelihood against time, from one start. Measuring it is not timed."""
    plan = {"newton": (NewtonSolver(), 8), "paper": (PaperSolver(), 30)}
    with _started(spark, PAPER, *(solver for solver, _ in plan.values())) as (engine, fits, words):
        for (name, (solver, most)), fit in zip(plan.items(), fits, strict=True):
            elapsed = 0.0
            for steps in (1, 2, 4, 8, 16, 30):
                if steps <= most:
                    took, fit = timed(
                        iterate, engine, solver, fit, max_iterations=steps, min_gain=0
                    )
                    elapsed += took
                    softmax = Softmax(fit.parameters.logits["text"])
                    value = engine.sweep(_likelihood, softmax, fit.coefficients)[1]["value"] / words
                    print(f"{name:<6} {steps:>2} iterations {elapsed:>6.1f} s {value:>8.4f} a word")


def tweets(spark: SparkSession) -> None:
    """Each size is a whole `mmfa run` of its own, from Parquet."""
    base = 0.0
    for count in (1_000_000, 10_000_000):
        with tempfile.TemporaryDirectory() as name:
            generated.tweets(spark, count).write.parquet(f"{name}/tweets")
            Path(name, "spark-defaults.conf").write_text(
                f"spark.eventLog.enabled true\nspark.eventLog.dir {name}\n"
                "spark.eventLog.compress false\nspark.eventLog.rolling.enabled false\n"
            )
            seconds, done = timed(
                subprocess.run,
                [sys.executable, __file__, "--one-run", name],
                env={**os.environ, "SPARK_CONF_DIR": name},
                check=True,
                stdout=subprocess.PIPE,
                text=True,
            )
            longest, skew = _slowest_task(next(Path(name).glob("local-*")))
            stages = json.loads(Path(name, "out/run.json").read_text())["seconds"]
        base, peak = base or seconds, float(done.stdout.split()[-1])
        print(f"{count:,} tweets: {seconds:.0f} s, {seconds / base:.1f} times the first; {stages}")
        print(f"  the driver's Python peaks at {peak:.0f} MB")
        print(f"  longest task {longest:.0f} s; worst stage's longest / median: {skew:.2f}")


def _slowest_task(event_log: Path) -> tuple[float, float]:
    """The longest task's seconds; and, among stages with a task over a tenth of that, the
    largest ratio of a stage's longest task to its median."""
    stages = defaultdict(list)
    for event in map(json.loads, event_log.read_text().splitlines()):
        if event["Event"] == "SparkListenerTaskEnd":
            task = event["Task Info"]
            stages[event["Stage ID"]].append((task["Finish Time"] - task["Launch Time"]) / 1000)
    longest = max(map(max, stages.values()))
    return longest, max(max(t) / np.median(t) for t in stages.values() if max(t) > longest / 10)


def main() -> None:
    if "--one-run" in sys.argv:
        from mmfa_spark.cli import main as mmfa

        folder, options = (
            sys.argv[-1],
            ["--quiet", "--events", "10", "--rounds", "1", "--master", "local[2]"],
        )
        code = mmfa(["run", f"{folder}/tweets", "--out", f"{folder}/out", *options])
        print(_peak_mb())
        sys.exit(code)
    with spark_session("local[2]") as spark, threadpool_limits(1):
        spark.sparkContext.addPyFile(generated.__file__)
        for part in (iteration, solvers, tweets):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part(spark)


if __name__ == "__main__":
    main()
