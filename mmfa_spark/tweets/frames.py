"""Tweets that are already in a DataFrame or in Parquet files."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from pyspark import RDD
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import ArrayType, BinaryType, MapType, StringType, StructType

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.decode import columns
from mmfa_spark.tweets.decode.api import TOP_LEVEL_KEYS
from mmfa_spark.tweets.decode.problems import Ambiguous
from mmfa_spark.tweets.decode.records import RecordReader, parsed
from mmfa_spark.tweets.decode.rows import Row, RowMaker, tally_row
from mmfa_spark.tweets.decode.tally import Tally
from mmfa_spark.tweets.listing import InputFile, literal
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.table import TWEET_SCHEMA

FRAME = "the DataFrame"


def is_tweet_table(frame: DataFrame, options: ReadOptions) -> bool:
    types = {field.name: field.dataType for field in frame.schema}
    return not options.columns and all(types.get(f.name) == f.dataType for f in TWEET_SCHEMA)


def lacks_text(frame: DataFrame) -> str:
    names = ", ".join(frame.columns)
    return f"it has no column of text among {names!r:.200}; name one with --column text=NAME"


def as_json(frame: DataFrame, options: ReadOptions) -> Column | None:
    """Each row as JSON, without the columns that no layout uses; None if it cannot be a tweet."""
    fields, chosen = frame.schema.fields, options.chosen_columns
    if columns.find_columns(frame.columns, chosen)["text"]:
        wanted = {columns.plain(name.partition(".")[0]) for name in chosen.values()}
        wanted |= {*map(columns.plain, [*chosen.values(), *TOP_LEVEL_KEYS]), *columns.KNOWN}
        fields = [field for field in fields if columns.plain(field.name) in wanted]
    elif not any(
        isinstance(field.dataType, StructType | ArrayType | MapType)
        or (field.dataType in (StringType(), BinaryType()) and _may_hold_json(field.name))
        for field in fields
    ):
        return None
    cells = []
    for field in fields:
        cell = F.col("`" + field.name.replace("`", "``") + "`")
        cells.append(
            (cell.cast("string") if field.dataType == BinaryType() else cell).alias(field.name)
        )
    # Nulls are kept so that all rows have the same keys, and times get a zone that holds anywhere.
    return F.to_json(F.struct(*cells), {"ignoreNullFields": "false", "timeZone": "UTC"})


def _may_hold_json(name: str) -> bool:
    return any(word in name.lower() for word in ("json", "raw", "value", "data", "payload", "doc"))


def frame_rows(
    frame: DataFrame, record: Column, name: str, kind: str, options: ReadOptions
) -> RDD[Row]:
    return frame.select(record).rdd.mapPartitions(partial(_read_records, name, kind, options))


def _read_records(
    name: str, kind: str, options: ReadOptions, records: Iterable[Any]
) -> Iterator[Row]:
    maker = RowMaker(name, options, Tally(name))
    reader = RecordReader(maker, kind)
    try:
        for (record,) in records:
            yield from reader.rows(parsed(record))
        yield from maker.finish()
    except InputError as error:
        raise (Ambiguous if isinstance(error, Ambiguous) else InputError)(
            f"{name}: {error}"
        ) from None
    yield tally_row(maker.tally)


def parquet_rows(
    spark: SparkSession, files: list[InputFile], options: ReadOptions, tally: Tally
) -> list[RDD[Row]]:
    """The rows of Parquet files. Those that hold something else are noted in `tally`."""
    # Spark refuses the nanosecond times that pandas writes, but for this setting; the user's own
    # session is not ours to change.
    session = spark.newSession()
    session.conf.set("spark.sql.legacy.parquet.nanosAsLong", "true")
    folders = defaultdict(list)
    for file in files:
        if file.is_hidden_from_spark:
            problem = "Spark cannot read Parquet whose name starts with _ or . or has a colon"
            if file.location.name not in ("_metadata", "_common_metadata"):
                raise InputError(f"{file.source.name}: {problem}. Rename it.")
            tally.passed_over[file.source.name] = "it is Parquet's own summary"
        elif file.read(max(file.source.size - 4, 0), 4) != b"PAR1":
            damage = "its Parquet footer is missing"
            if not options.salvage:
                raise InputError(
                    f"{file.source.name} is damaged: {damage}. Fetch it again, or give --salvage "
                    "to go on without it."
                )
            tally.damaged[file.source.name] = damage
        else:
            # The parts that Spark writes share a schema; other files may each have their own.
            folder, _, base = file.source.name.rpartition("/")
            folders[folder or "." if base.startswith("part") else file.source.name].append(file)

    parts = []
    for name, group in folders.items():
        reader = session.read.option("mergeSchema", len(group) > 1)
        frame = reader.parquet(*(literal(file.location) for file in group))
        if (record := as_json(frame, options)) is not None:
            parts.append(frame_rows(frame, record, name, "Parquet", options))
        elif any(file.source.named for file in group):
            raise InputError(f"{name} holds no tweets: {lacks_text(frame)}.")
        else:
            tally.passed_over[name] = lacks_text(frame)
    return parts
