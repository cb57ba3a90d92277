"""Packing summed entries into blocks of NumPy and SciPy arrays, on the executors."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pyspark import RDD
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from scipy import sparse

from mmfa_spark.features.posts import WEIGHT_UNIT
from mmfa_spark.model.blocks import Block, concatenate

# Within a city 1 − τ is 1e-5, so unit vectors need finer units than counts do.
GEO_UNIT = 2**34
# A tweet has several words and one time. At this weight its time can still be heard.
TIME_WEIGHT = 2.0
_BLOCK_ROWS = 1024


@dataclass(frozen=True)
class Layout:
    """Where each kind of evidence lies among a hashtag's slots, and which block holds it."""

    SUPPORT: ClassVar[int] = 0
    GEO: ClassVar[int] = 1
    FIRST_BIN: ClassVar[int] = 5

    hashtags: int
    words: int
    bins: int
    modalities: tuple[str, ...]

    @property
    def first_word(self) -> int:
        return self.FIRST_BIN + self.bins

    @property
    def blocks(self) -> int:
        """Hashtags are dealt to blocks in turn, whatever the partitions, so blocks weigh the
        same and each is computed alike everywhere. Eights share out evenly among cores."""
        return min(self.hashtags, 8 * -(-self.hashtags // (8 * _BLOCK_ROWS)))


def pack_blocks(entries: DataFrame, layout: Layout, partitions: int) -> RDD[Block]:
    """entries: `row`, `slot` and `units`."""
    # Two strings a hashtag cross into Python much faster than a row an entry would.
    lists = entries.groupBy("row").agg(
        *(F.concat_ws(" ", F.collect_list(F.col(c).cast("string"))) for c in ("slot", "units"))
    )
    pieces = lists.rdd.mapPartitions(lambda rows: _pieces(rows, layout))
    return (
        pieces.groupByKey(min(partitions, layout.blocks), partitionFunc=int)
        .mapPartitions(lambda groups: sorted(groups, key=lambda group: group[0]))
        .map(lambda group: concatenate(list(group[1])))
    )


def _pieces(rows: Iterable[Any], layout: Layout) -> Iterator[tuple[int, Block]]:
    waiting: dict[int, list[tuple[int, np.ndarray, np.ndarray]]] = {}
    for row, slots, units in rows:
        parsed = (np.fromstring(text, np.int64, sep=" ") for text in (slots, units))
        waiting.setdefault(row % layout.blocks, []).append((row, *parsed))  # type: ignore[arg-type]
    while waiting:
        number, hashtags = waiting.popitem()
        yield number, _block(hashtags, layout)


def _block(hashtags: list[tuple[int, np.ndarray, np.ndarray]], layout: Layout) -> Block:
    rows, slots, units = zip(*hashtags, strict=True)
    starts = np.cumsum([0, *map(len, slots)], dtype=np.int32)
    table = sparse.csr_array(
        (np.concatenate(units).astype(float), np.concatenate(slots).astype(np.int32), starts),
        shape=(len(rows), layout.first_word + layout.words),
    )
    table.sort_indices()
    table.eliminate_zeros()
    counts = {
        "text": table[:, layout.first_word :] / WEIGHT_UNIT,
        "time": table[:, layout.FIRST_BIN : layout.first_word] * (TIME_WEIGHT / WEIGHT_UNIT),
    }
    head = table[:, : layout.FIRST_BIN].toarray()
    geo = head[:, layout.GEO :] / GEO_UNIT
    return Block(
        np.array(rows),
        {name: counts[name].astype(np.float32) for name in counts if name in layout.modalities},
        geo[:, :3],
        geo[:, 3],
        np.maximum(head[:, layout.SUPPORT], 1) / WEIGHT_UNIT,
    )
