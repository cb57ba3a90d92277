"""A DataFrame's rows as Arrow tables in Python, on the executors."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from inspect import signature
from itertools import islice
from typing import Any

import pyarrow as pa
from pyspark import RDD
from pyspark.serializers import NoOpSerializer
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_type

from mmfa_spark.runtime.runner import Batches
from mmfa_spark.runtime.spark import SparkRunner

# Spark's own size for a batch of Arrow.
_ROWS = 10_000


def tables_of(runner: SparkRunner, frame: DataFrame) -> Batches[pa.Table]:
    """The frame in tables of some thousands of rows, partition by partition."""
    schema = arrow_schema(frame)
    if not _has_arrow(runner):
        return runner.of(frame.rdd.mapPartitions(partial(_from_rows, schema)))
    # This is what `toPandas` collects. `mapInArrow` is public, but needs pandas, and would send
    # each batch to the JVM and back once more before an RDD could hold it.
    batches = frame._jdf.toArrowBatchRdd().toJavaRDD()
    rdd: RDD[bytes] = RDD(batches, runner.context, NoOpSerializer())
    return runner.of(rdd.map(partial(_from_batch, schema)))


def arrow_schema(frame: DataFrame) -> pa.Schema:
    """The schema of `tables_of(frame)`. A column of a type that Arrow lacks is left out."""
    large = frame.sparkSession.conf.get("spark.sql.execution.arrow.useLargeVarTypes", "false")
    wanted = {"timezone": "UTC", "prefers_large_types": large == "true"}
    # Each came with a version of Spark 4.
    known = {k: v for k, v in wanted.items() if k in signature(to_arrow_type).parameters}
    fields = []
    for field in frame.schema:
        with suppress(TypeError):
            fields.append((field.name, to_arrow_type(field.dataType, **known)))  # type: ignore[arg-type]
    return pa.schema(fields)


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
