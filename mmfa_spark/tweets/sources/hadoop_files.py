"""Files that the executors' JVM reads for Python, which cannot reach Hadoop's file systems.

Small files are handed over whole, large ones piece by piece, and Parquet as Arrow.
"""

import io
import re
from codecs import BOM_UTF8
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import PurePosixPath

from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.frames import arrow_schema, tables_of
from mmfa_spark.runtime.parquet import literal
from mmfa_spark.runtime.runner import Batches, Runner
from mmfa_spark.runtime.spark import SparkRunner
from mmfa_spark.tweets.decode.files import HEAD_BYTES, Source, read_file, read_lines
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.packing import encoding, json_text
from mmfa_spark.tweets.packing.streams import as_file, bzip2_head
from mmfa_spark.tweets.rows.problems import Damaged
from mmfa_spark.tweets.rows.tally import Tally
from mmfa_spark.tweets.sources import columnar
from mmfa_spark.tweets.sources.listing import InputFile
from mmfa_spark.tweets.sources.local_files import TASK_BYTES
from mmfa_spark.tweets.table import Found, from_rows

# Up to here a file on Hadoop is held in memory whole.
WHOLE_BYTES = 32 << 20
# From here on, Hadoop cuts a file of JSON lines into several tasks.
SPLIT_BYTES = {"": 128 << 20, ".bz2": 8 << 20}
_BZIP2_END = f"{0x177245385090:048b}"
_AWKWARD = "whose name starts with _ or . or has both a colon and one of *?[]{}"
_UNREADABLE = re.compile(r"(?:error while reading file|read footer for file:?) (\S+)")


def read_archives(
    runner: Runner, files: list[InputFile], options: ReadOptions
) -> tuple[list[Batches[Found]], list[InputFile]]:
    """What the JVM reads, and the files that are left for Python to open itself."""
    assert isinstance(runner, SparkRunner)
    fair_share = sum(file.source.size for file in files) / runner.cores
    parts, local, small, carried = [], [], [], []
    for file in files:
        if not file.is_local:
            # Only the driver can reach the files beside it.
            file = replace(file, source=file.source.with_companions(file.location))
        size = file.source.size
        if (size > fair_share or size > 4 * TASK_BYTES) and _can_split(file, options):
            text = runner.spark.read.option("lineSep", "\n").text(literal(file.location))
            lines = _pieces(runner, text)
            parts.append(lines.map_partitions(partial(_read_split, file.source, options)))
        elif file.is_local:
            local.append(file)
        elif file.is_hidden_from_spark or not size:
            carried.append(file)
        elif size <= WHOLE_BYTES:
            small.append(file)
        else:
            parts.append(_streamed(runner, file, options))
    if small:
        sources = {file.source.name: file.source for file in small}
        frame = runner.spark.read.format("binaryFile").load([literal(f.location) for f in small])
        contents = frame.select("path", "content").rdd.map(lambda row: (sources[row[0]], row[1]))
        parts.append(runner.of(contents).flat_map(partial(_read_content, options)))
    if carried:
        contents = runner.context.parallelize(list(map(_carried, carried)), 1)
        parts.append(runner.of(contents).flat_map(partial(_read_content, options)))
    return parts, local


def read_frame(runner: Runner, frame: DataFrame, options: ReadOptions) -> Batches[Found]:
    assert isinstance(runner, SparkRunner)
    found = _frame(runner, frame, "the DataFrame", "DataFrame", options, named=True)
    if isinstance(found, str):
        raise InputError(f"The DataFrame holds no tweets: {found}.")
    return found


def read_parquet(
    runner: Runner, files: list[InputFile], options: ReadOptions, tally: Tally
) -> Iterator[Batches[Found]]:
    """Files that hold something else are noted in `tally`."""
    assert isinstance(runner, SparkRunner)
    # Spark refuses the nanosecond times that pandas writes, but for this setting; the user's own
    # session is not ours to change.
    session = runner.spark.newSession()
    session.conf.set("spark.sql.legacy.parquet.nanosAsLong", "true")
    folders = defaultdict(list)
    for file in files:
        if file.is_hidden_from_spark:
            raise InputError(f"Spark cannot read {file.source.name}, {_AWKWARD}. Rename it.")
        # The parts that Spark writes share a schema; other files may each have their own.
        folder, _, base = file.source.name.rpartition("/")
        folders[folder if base.startswith("part") else file.source.name].append(file)
    for name, group in folders.items():
        reader = session.read.option("mergeSchema", len(group) > 1)
        frame = reader.parquet(*(literal(file.location) for file in group))
        named = any(file.source.named for file in group)
        found = _frame(runner, frame, name, "Parquet", options, named)
        if not isinstance(found, str):
            yield found
        elif named:
            raise InputError(f"{name} holds no tweets: {found}.")
        else:
            tally.passed_over[name] = found


def _frame(
    runner: SparkRunner, frame: DataFrame, name: str, kind: str, options: ReadOptions, named: bool
) -> Batches[Found] | str:
    """The frame's tweets, or why it has none."""
    schema = arrow_schema(frame)
    if not (names := columnar.useful_columns(schema, options)):
        return columnar.lacks_text(schema)
    frame = frame.select(*("`" + name.replace("`", "``") + "`" for name in names))
    read = partial(columnar.read_tables, name, kind, options, named=named)
    return tables_of(runner, frame).map_partitions(read)


@contextmanager
def explained(files: list[InputFile]) -> Iterator[None]:
    """Name the file if the JVM fails on one that it is reading itself."""
    try:
        yield
    except (Py4JJavaError, PySparkException) as error:
        trace = str(error)
        if named := _UNREADABLE.search(trace):
            name = named[1].rstrip(".")
        elif "CBZip2InputStream" in trace:
            # Spark 3.5 does not say which.
            name = " or ".join(
                file.source.name
                for file in files
                if file.source.name.endswith(".bz2") and file.source.size >= SPLIT_BYTES[".bz2"]
            )
        else:
            raise
        cause = re.findall(r"^Caused by: (.*)$", trace, re.MULTILINE) or ["no cause given"]
        raise InputError(
            f"Spark cannot read {name:.1000}: {cause[-1]:.300}. If it is damaged, fetch it again; "
            "--salvage reads an archive as far as it goes."
        ) from error


def _read_content(options: ReadOptions, content: tuple[Source, bytes]) -> Iterator[Found]:
    return from_rows(read_file(io.BytesIO(content[1]), content[0], options))


def _carried(file: InputFile) -> tuple[Source, bytes]:
    if file.source.size > WHOLE_BYTES:
        raise InputError(
            f"Spark cannot read {file.source.name}, {_AWKWARD}, and at over {WHOLE_BYTES >> 20} MB "
            "it is too large to go by the driver. Rename it."
        )
    return file.source, file.read(0, file.source.size) if file.source.size else b""


def _pieces(runner: SparkRunner, lines: DataFrame) -> Batches[bytes]:
    # As binary, the bytes reach Python untouched even where they are not UTF-8.
    tables = tables_of(runner, lines.select(F.col("value").cast("binary")))
    return tables.flat_map(lambda table: table[0].to_numpy())


def _read_split(source: Source, options: ReadOptions, lines: Iterable[bytes]) -> Iterator[Found]:
    return from_rows(read_lines(lines, source, options))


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


def _streamed(runner: SparkRunner, file: InputFile, options: ReadOptions) -> Batches[Found]:
    """A large file on Hadoop as one stream, cut at some common byte and joined again in Python."""
    # An array of JSON may have no newline at all.
    sample = file.read(0, HEAD_BYTES)
    cut = "}" if sample.count(b"\n") < 3 and b"}" in sample else "\n"
    # In a session of its own, so that the file is not split and the user's settings stay.
    session = runner.spark.newSession()
    for setting in ("maxPartitionBytes", "openCostInBytes"):
        session.conf.set(f"spark.sql.files.{setting}", str(file.source.size))
    reader = session.read.option("lineSep", cut)
    if extension := PurePosixPath(file.location.name).suffix:
        # With this codec, Hadoop does not decompress the file.
        reader.option("io.compression.codecs", "org.apache.hadoop.io.compress.PassthroughCodec")
        # The Hadoop that comes with Spark is shaded, and this key was renamed along with classes.
        for prefix in ("", "org.apache.hadoop.shaded."):
            reader.option(f"{prefix}io.compress.passthrough.extension", extension)
    text = reader.text(literal(file.location))
    # Hadoop drops a byte-order mark.
    mark = BOM_UTF8 if sample.startswith(BOM_UTF8) else b""
    read = partial(_read_pieces, file.source, options, mark, cut.encode())
    return _pieces(runner, text).map_partitions(read)


def _read_pieces(
    source: Source, options: ReadOptions, mark: bytes, cut: bytes, cuts: Iterable[bytes]
) -> Iterator[Found]:
    def chunks() -> Iterator[bytes]:
        yield mark
        pieces, left = iter(cuts), source.size - len(mark)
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

    return from_rows(read_file(as_file(chunks()), source, options))
