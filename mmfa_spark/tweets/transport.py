"""Getting the bytes of files to Python on the executors, in tasks of a useful size.

Python opens local files itself. It cannot reach Hadoop's file systems, so the executor's JVM reads
those and hands them over: small files whole, large ones piece by piece.
"""

from __future__ import annotations

import heapq
import io
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from pyspark import RDD
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.decode import encoding, json_text
from mmfa_spark.tweets.decode.files import EVERY_RECORD, HEAD_BYTES, Source, read_file, read_lines
from mmfa_spark.tweets.decode.problems import Damaged
from mmfa_spark.tweets.decode.rows import Row
from mmfa_spark.tweets.decode.streams import as_file, bzip2_head
from mmfa_spark.tweets.listing import InputFile, literal
from mmfa_spark.tweets.options import ReadOptions

TASK_BYTES = 64 << 20
# Up to here a file on Hadoop is held in memory whole.
WHOLE_BYTES = 32 << 20
# From here on, Hadoop cuts a file of JSON lines into several tasks.
SPLIT_BYTES = {"": 128 << 20, ".bz2": 8 << 20}
# From here on, idle cores each take a share of one file's records. All of them must unpack and cut
# the whole file, but that is the lesser part of the work, and it saves a shuffle.
SHARE_BYTES = 100_000
_MAX_SHARES = 8
_BZIP2_END = f"{0x177245385090:048b}"


def decoded(
    spark: SparkSession, files: list[InputFile], options: ReadOptions, *, shares: bool
) -> list[RDD[Row]]:
    """The rows and tallies of all the files."""
    cores = spark.sparkContext.defaultParallelism
    fair_share = sum(file.source.size for file in files) / cores
    parts, local, small, carried = [], [], [], []
    for file in files:
        size = file.source.size
        if (size > fair_share or size > 4 * TASK_BYTES) and _can_split(file, options):
            lines = _pieces(spark.read.option("lineSep", "\n").text(literal(file.location)))
            parts.append(lines.mapPartitions(partial(_read_split, file.source, options)))
        elif file.is_local:
            local.append(file)
        elif file.is_hidden_from_spark or not size:
            carried.append(file)
        elif size <= WHOLE_BYTES:
            small.append(file)
        else:
            parts.append(_streamed(spark, file, options))
    if local:
        tasks = _local_tasks(local, cores, shares=shares)
        rdd = spark.sparkContext.parallelize(tasks, len(tasks))
        parts.append(rdd.flatMap(partial(_read_local, options)))
    if small:
        sources = {file.source.name: file.source for file in small}
        frame = spark.read.format("binaryFile").load([literal(file.location) for file in small])
        contents = frame.select("path", "content").rdd.map(lambda row: (sources[row[0]], row[1]))
        parts.append(contents.flatMap(partial(_read_content, options)))
    if carried:
        contents = spark.sparkContext.parallelize(list(map(_carried, carried)), 1)
        parts.append(contents.flatMap(partial(_read_content, options)))
    return parts


def _local_tasks(
    files: list[InputFile], cores: int, *, shares: bool
) -> list[list[tuple[str, Source, slice]]]:
    """Lists of (path, source, share of its records), of about equal work."""
    total = sum(file.source.size for file in files)
    pieces = []
    for file in files:
        size = file.source.size
        count = 1
        if shares and size >= SHARE_BYTES:
            count = max(1, min(round(cores * size / total), _MAX_SHARES))
        path = file.location.uri.removeprefix("file://")
        pieces += [(size / count, path, file.source, slice(i, None, count)) for i in range(count)]
    # Whole waves of tasks leave no core idle at the end.
    count = min(len(pieces), cores * (1 + total // (cores * TASK_BYTES)))
    tasks: list[list[tuple[str, Source, slice]]] = [[] for _ in range(count)]
    loads = [(0.0, index) for index in range(count)]
    for work, path, source, share in sorted(pieces, key=lambda piece: -piece[0]):
        load, index = loads[0]
        heapq.heapreplace(loads, (load + work + 1000, index))
        tasks[index].append((path, source, share))
    return tasks


def _read_local(options: ReadOptions, task: list[tuple[str, Source, slice]]) -> Iterator[Row]:
    for path, source, share in task:
        try:
            file = Path(path).open("rb")  # noqa: SIM115 (only opening is guarded)
        except OSError as error:
            raise InputError(
                f"An executor cannot open {source.name}: {error.strerror}. On a cluster, put the "
                "input where every machine sees it, such as on HDFS or S3."
            ) from None
        with file:
            yield from read_file(file, source, options, share)


def _read_content(options: ReadOptions, content: tuple[Source, bytes]) -> Iterator[Row]:
    return read_file(io.BytesIO(content[1]), content[0], options, EVERY_RECORD)


def _carried(file: InputFile) -> tuple[Source, bytes]:
    if file.source.size > WHOLE_BYTES:
        raise InputError(
            f"Spark cannot read {file.source.name}, whose name starts with _ or . or has a colon, "
            f"and at over {WHOLE_BYTES >> 20} MB it is too large to go by the driver. Rename it."
        )
    return file.source, file.read(0, file.source.size) if file.source.size else b""


def _pieces(lines: DataFrame) -> RDD[Any]:
    # As binary, the bytes reach Python untouched even where they are not UTF-8.
    return lines.select(F.col("value").cast("binary")).rdd


def _read_split(source: Source, options: ReadOptions, rows: Iterable[Any]) -> Iterator[Row]:
    return read_lines((bytes(row[0]) for row in rows), source, options)


def is_large_bzip2(file: InputFile) -> bool:
    return file.source.name.endswith(".bz2") and file.source.size >= SPLIT_BYTES[".bz2"]


def _can_split(file: InputFile, options: ReadOptions) -> bool:
    """Whether it is large, UTF-8 JSON lines, and Hadoop would read it just as Python does."""
    name, size = file.source.name, file.source.size
    suffix = ".bz2" if name.endswith(".bz2") else ""
    if size < SPLIT_BYTES[suffix] or options.salvage or file.is_hidden_from_spark:
        return False
    if name.lower().endswith((".gz", ".gzip", ".zst", ".zstd", ".deflate", ".snappy", ".lz4")):
        return False
    head = file.read(0, 4 * HEAD_BYTES)
    if suffix:
        # Hadoop takes the end of a cut bzip2 file for the end of its data.
        tail = int.from_bytes(file.read(max(size - 11, 0), 11))
        if not head.startswith(b"BZh") or _BZIP2_END not in f"{tail:088b}":
            return False
        try:
            head = bzip2_head(head, HEAD_BYTES)
        except Damaged:
            return False
    is_utf8 = encoding.detect(head, options.encoding) == "utf-8"
    return is_utf8 and json_text.is_json(head) and json_text.is_json_lines(head)


def _streamed(spark: SparkSession, file: InputFile, options: ReadOptions) -> RDD[Row]:
    """A large file on Hadoop as one stream, cut at some common byte and joined again in Python."""
    name = file.location.name
    if "." not in name:
        raise InputError(
            f"Hadoop can hand over a file as large as {file.source.name} only if its name has an "
            "extension. Rename it, with .csv or .tar for example."
        )
    # An array of JSON may have no newline at all.
    sample = file.read(0, HEAD_BYTES)
    cut = "}" if sample.count(b"\n") < 3 and b"}" in sample else "\n"
    # With this codec, Hadoop neither decompresses the file nor splits it.
    extension = name[name.rindex(".") :]
    unchanged = {
        "io.compression.codecs": "org.apache.hadoop.io.compress.PassthroughCodec",
        "io.compress.passthrough.extension": extension,
        # The Hadoop that comes with Spark is shaded, and this key was renamed along with classes.
        "org.apache.hadoop.shaded.io.compress.passthrough.extension": extension,
    }
    pieces = _pieces(spark.read.options(lineSep=cut, **unchanged).text(literal(file.location)))
    # Hadoop drops a byte-order mark.
    mark = BOM_UTF8 if sample.startswith(BOM_UTF8) else b""
    return pieces.mapPartitions(partial(_read_pieces, file.source, options, mark, cut.encode()))


def _read_pieces(
    source: Source, options: ReadOptions, mark: bytes, cut: bytes, rows: Iterable[Any]
) -> Iterator[Row]:
    def chunks() -> Iterator[bytes]:
        yield mark
        pieces, left = (row[0] for row in rows), source.size - len(mark)
        while left > 0 and (batch := list(islice(pieces, 64))):
            chunk = cut.join(batch) + cut
            # Only the file's size tells whether it ends with the cutting byte.
            yield chunk[:left]
            left -= len(chunk)
        if left not in (0, -1) or next(pieces, None) is not None:
            raise InputError(
                "Hadoop did not hand it over as it is. It may still be being written; if not, "
                f"cut it into files of under {WHOLE_BYTES >> 20} MB."
            )

    return read_file(as_file(chunks()), source, options)
