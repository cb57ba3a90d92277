"""A DataFrame's rows as Arrow tables in Python, on the executors."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import partial
from itertools import islice
from typing import Any

import pyarrow as pa
from pyspark import RDD
from pyspark.serializers import NoOpSerializer
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_schema

from mmfa_spark.runtime.runner import Batches
from mmfa_spark.runtime.spark import SparkRunner

# Spark's own size for a batch of Arrow.
_ROWS = 10_000


def tables_of(runner: SparkRunner, frame: DataFrame) -> Batches[pa.Table]:
    """The frame in tables of some thousands of rows, partition by partition."""
    spark = frame.sparkSession
    if not _has_arrow(runner):
        schema = to_arrow_schema(frame.schema)
        return runner.of(frame.rdd.mapPartitions(partial(_from_rows, schema)))
    is_large = spark.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false") == "true"
    if is_large and not spark.version.startswith("3."):
        schema = to_arrow_schema(frame.schema, prefers_large_types=True)
    else:
        schema = to_arrow_schema(frame.schema)
    # This is what `toPandas` collects. `mapInArrow` is public, but needs pandas, and would send
    # each batch to the JVM and back once more before an RDD could hold it.
    batches = frame._jdf.toArrowBatchRdd().toJavaRDD()
    rdd: RDD[bytes] = RDD(batches, runner.context, NoOpSerializer())
    return runner.of(rdd.map(partial(_from_batch, schema)))


def _has_arrow(runner: SparkRunner) -> bool:
    """The Arrow in Spark 3.5 fails from Java 21 on, where the rest of it works."""
    jvm: Any = runner.context._jvm
    java = float(jvm.System.getProperty("java.specification.version"))
    return java < 21 or not runner.spark.version.startswith("3.")


def _from_batch(schema: pa.Schema, batch: bytes) -> pa.Table:
    return pa.Table.from_batches([pa.ipc.read_record_batch(pa.py_buffer(batch), schema)])


def _from_rows(schema: pa.Schema, rows: Iterable[Any]) -> Iterator[pa.Table]:
    def cell(value: Any, kind: pa.DataType) -> Any:
        # pyspark gives an instant in the worker's own zone, without naming it.
        is_instant = isinstance(value, datetime) and kind.tz
        return value.astimezone(UTC) if is_instant else value

    rows = iter(rows)
    while some := list(islice(rows, _ROWS)):
        columns = zip(zip(*some, strict=True), schema.types, strict=True)
        arrays = [pa.array([cell(v, kind) for v in values], kind) for values, kind in columns]
        yield pa.Table.from_arrays(arrays, schema=schema)
