"""Reading any mix of inputs into the tweet table, with an account of every record."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, field
from functools import reduce
from typing import Self

from py4j.protocol import Py4JJavaError
from pyspark import RDD
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.session import require_classic
from mmfa_spark.tweets import frames, transport
from mmfa_spark.tweets.account import Account, merged
from mmfa_spark.tweets.decode.problems import Ambiguous
from mmfa_spark.tweets.decode.rows import Row
from mmfa_spark.tweets.decode.tally import Tally
from mmfa_spark.tweets.listing import InputFile, Inputs, Paths, list_inputs
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.store import Store
from mmfa_spark.tweets.table import TWEET_SCHEMA
from mmfa_spark.tweets.typed import ROW_SCHEMA, in_window, tally_of_table, tidied, typed

log = logging.getLogger(__name__)

# Below this, a shuffle costs more than the idle cores that it would put to work.
_SPREAD_BYTES = 8 << 20
_RAISED = re.compile(r"^mmfa_spark[\w.]*\.(InputError|Ambiguous): (.*)$", re.MULTILINE)
_UNREADABLE = re.compile(r"(?:error while reading file|read footer for file:?) (\S+)")


@dataclass
class Reading:
    """The tweets and their account. Leaving the `with` block frees what Spark has cached."""

    # The tweet table with a further column, `geotag`.
    located: DataFrame
    account: Account
    _cached: list[DataFrame] = field(default_factory=list, repr=False)

    @property
    def tweets(self) -> DataFrame:
        """The table of `TWEET_SCHEMA`, cheap to scan again."""
        return self.located.select(TWEET_SCHEMA.names)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        while self._cached:
            self._cached.pop().unpersist()


def read_tweets(
    spark: SparkSession, paths: Paths | DataFrame, options: ReadOptions | None = None
) -> Reading:
    """Read files, globs, folders and stores, or a DataFrame.

    Raises InputError if there are no tweets, or if the input is damaged or ambiguous.
    """
    require_classic(spark)
    inputs = paths if isinstance(paths, DataFrame) else list_inputs(paths)
    return read_inputs(spark, inputs, options or ReadOptions(), may_be_empty=False)


def read_inputs(
    spark: SparkSession, inputs: Inputs | DataFrame, options: ReadOptions, *, may_be_empty: bool
) -> Reading:
    reader = _Reader(spark, options)
    try:
        if isinstance(inputs, DataFrame):
            files = 0
            reader.add_frame(inputs)
        else:
            files = len(inputs.files) + len(inputs.stores)
            reader.add_inputs(inputs)
        account = Account(reader.tally, files)
        account.require_sound(options)
        if not may_be_empty:
            account.require_tweets()
    except BaseException:
        reader.release()
        raise
    for warning in account.warnings:
        log.warning("%s", warning)
    tables = reader.tables or [typed(spark.createDataFrame([], ROW_SCHEMA))]
    return Reading(reduce(DataFrame.union, tables), account, reader.cached)


class _Reader:
    def __init__(self, spark: SparkSession, options: ReadOptions) -> None:
        self._spark = spark
        self._options = options
        self.tables: list[DataFrame] = []
        self.cached: list[DataFrame] = []
        self.tally = Tally()

    def release(self) -> None:
        while self.cached:
            self.cached.pop().unpersist()

    def add_frame(self, frame: DataFrame) -> None:
        options = self._options
        if frames.is_tweet_table(frame, options):
            table = tidied(frame).where(in_window(options))
            self.tally.add(tally_of_table(frame, options))
            # The user's frame may be costly to compute. Their own cache of it is left alone.
            self.cached.append(table.persist())
            self.tables.append(table)
        elif (record := frames.as_json(frame, options)) is not None:
            self._add_rows([frames.frame_rows(frame, record, frames.FRAME, "DataFrame", options)])
        else:
            raise InputError(f"The DataFrame holds no tweets: {frames.lacks_text(frame)}.")

    def add_inputs(self, inputs: Inputs) -> None:
        self.tally.passed_over.update(inputs.passed_over)
        stores = [Store.open(location) for location in inputs.stores]
        try:
            if inputs.files:
                self._add_files(inputs.files)
            for store in stores:
                table, tally = store.read(self._spark, self._options)
                self.tables.append(table)
                self.tally.add(tally)
        except (Py4JJavaError, PySparkException) as error:
            if explained := _unreadable(str(error), inputs.files):
                raise InputError(explained) from error
            raise

    def _add_files(self, files: list[InputFile]) -> None:
        spark, options = self._spark, self._options
        is_parquet = [file.is_parquet for file in files]
        parquet = [file for file, found in zip(files, is_parquet, strict=True) if found]
        others = [file for file, found in zip(files, is_parquet, strict=True) if not found]
        parts = frames.parquet_rows(spark, parquet, options, self.tally) if parquet else []
        spread = sum(file.source.size for file in files) > _SPREAD_BYTES
        try:
            rows = transport.decoded(spark, others, options, shares=True)
            seen = self._add_rows(parts + rows, spread=spread)
        except Ambiguous:
            # The one row that settles it may have fallen to another task.
            self.release()
            rows = transport.decoded(spark, others, options, shares=False)
            seen = self._add_rows(parts + rows, spread=True)
        if lost := sorted({file.source.name for file in others} - seen):
            raise InputError(f"Spark passed over {lost[0]}. Give it a plainer name.")

    def _add_rows(self, parts: list[RDD[Row]], *, spread: bool = False) -> set[str]:
        """Decode and cache the rows, in one job. Returns the names of the sources that answered."""
        if not parts:
            return set()
        context = self._spark.sparkContext
        rdd = parts[0] if len(parts) == 1 else context.union(parts)
        rows = self._spark.createDataFrame(rdd, ROW_SCHEMA, verifySchema=False)
        if spread and rdd.getNumPartitions() < context.defaultParallelism:
            rows = rows.repartition(context.defaultParallelism)
        self.cached.append(rows.persist())
        try:
            noted = rows.where("tally IS NOT NULL").select("tally").collect()
        except (Py4JJavaError, PySparkException) as error:
            # Raising in the task stops a long job at once, but brings only a traceback's text.
            raised = _RAISED.findall(str(error))
            if not raised:
                raise
            kind, message = raised[-1]
            raise (Ambiguous if kind == "Ambiguous" else InputError)(message) from None
        tallies = [Tally.loads(row[0]) for row in noted]
        merged(tallies, self.tally)
        self.tables.append(typed(rows.where("tally IS NULL")))
        return {tally.source for tally in tallies}


def _unreadable(trace: str, files: list[InputFile]) -> str | None:
    """What to tell the user, if the JVM failed on a file that it was reading itself."""
    if named := _UNREADABLE.search(trace):
        name = named[1].rstrip(".")
    elif "CBZip2InputStream" in trace:
        # Spark 3.5 does not say which.
        name = " or ".join(file.source.name for file in files if transport.is_large_bzip2(file))
    else:
        return None
    cause = re.findall(r"^Caused by: (.*)$", trace, re.MULTILINE) or ["no cause given"]
    return (
        f"Spark cannot read {name:.1000}: {cause[-1]:.300}. If it is damaged, fetch it again; "
        "--salvage reads an archive as far as it goes."
    )
