"""Starting Spark for the command line: quietly on a laptop, untouched under spark-submit."""

import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pyspark import SparkConf, SparkContext
from pyspark.sql import SparkSession

from mmfa_spark.errors import InputError

log = logging.getLogger(__name__)

_SMALL_BYTES = 32 << 20
_NO_CONNECT = (
    "Spark Connect is not supported: the model is fitted on RDDs, which Connect lacks. "
    "Use a classic session or spark-submit, with SPARK_REMOTE unset."
)
_NEEDS_JAVA = (
    "Spark needs Java 17 or later. On Debian or Ubuntu: sudo apt-get install "
    "default-jre-headless. On macOS: brew install --cask temurin@21."
)


def require_classic(spark: Any) -> None:
    """Refuse a Spark Connect session."""
    if ".connect." in type(spark).__module__:
        raise InputError(_NO_CONNECT)


@contextmanager
def spark_session(master: str | None = None, *, brief: bool = False) -> Iterator[SparkSession]:
    """The running session if there is one, else a new one that is stopped afterwards.

    brief: the work will be over within a minute or so.
    """
    if os.environ.get("SPARK_REMOTE") or (master or "").startswith("sc://"):
        raise InputError(_NO_CONNECT)
    if SparkContext._active_spark_context is not None:
        yield SparkSession.builder.getOrCreate()
        return
    submitted = "PYSPARK_GATEWAY_PORT" in os.environ
    with _submitted(master) if submitted else _launched(master, brief) as spark:
        yield spark


@contextmanager
def _submitted(master: str | None) -> Iterator[SparkSession]:
    builder = SparkSession.builder
    spark = (builder.master(master) if master else builder).getOrCreate()
    if not spark.sparkContext.getConf().contains("spark.log.level"):
        spark.sparkContext.setLogLevel("WARN")
    try:
        yield spark
    finally:
        spark.stop()


@contextmanager
def _launched(master: str | None, brief: bool) -> Iterator[SparkSession]:
    if not (os.environ.get("JAVA_HOME") or shutil.which("java")):
        raise InputError(f"Java was not found. {_NEEDS_JAVA}")
    master = master or "local[*]"
    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    conf = SparkConf(loadDefaults=False).setMaster(master).setAppName("mmfa")
    conf.set("spark.ui.showConsoleProgress", "false")
    if master.partition("[")[0] == "local":
        os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
        conf.setAll(list(local_settings(brief).items()))

    handle, name = tempfile.mkstemp(prefix="mmfa-spark-", suffix=".log")
    spark_log = Path(name)
    log.info("Starting Spark")
    try:
        with _stderr_to(handle):
            spark = SparkSession.builder.config(conf=conf).getOrCreate()
    except Exception as error:
        said = spark_log.read_text(errors="replace").strip()[-1500:]
        cause = getattr(error, "java_exception", None) or f"{said or error}\n{_NEEDS_JAVA}"
        raise InputError(f"Spark did not start on {master}: {cause}") from error
    failed = False
    try:
        yield spark
    except Exception as error:
        failed = not isinstance(error, InputError)
        raise
    finally:
        spark.stop()
        if failed:
            log.error("Spark's own log is in %s", spark_log)
        else:
            spark_log.unlink(missing_ok=True)


def local_settings(brief: bool) -> dict[str, str]:
    """What makes a one-machine session quick: Spark's defaults are meant for a cluster."""
    java = "-XX:+UseParallelGC -XX:MetaspaceSize=256m"
    if brief:
        # The optimising compiler would take more time than it could win back.
        java += " -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=240m"
    return {
        "spark.ui.enabled": "false",
        "spark.sql.shuffle.partitions": str((os.cpu_count() or 2) * (1 if brief else 4)),
        "spark.sql.adaptive.enabled": "false",
        "spark.sql.inMemoryColumnarStorage.compressed": "false",
        "spark.python.sql.dataFrameDebugging.enabled": "false",
        "spark.python.daemon.module": "mmfa_spark.runtime.daemon",
        "spark.driver.extraJavaOptions": java,
    }


def is_small(inputs: Sequence[str]) -> bool:
    """Whether these are a few small files on this machine, which make a brief session."""
    size = 0
    for path in map(Path, inputs):
        if not path.exists():
            return False
        for entry in path.rglob("*") if path.is_dir() else [path]:
            size += max(entry.lstat().st_size, 4096)
            if size > _SMALL_BYTES:
                return False
    return True


@contextmanager
def _stderr_to(handle: int) -> Iterator[None]:
    """Point stderr at a file for a moment. A JVM started then writes there for good."""
    sys.stderr.flush()
    saved = os.dup(2)
    os.dup2(handle, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(handle)
