"""Finding the tweets in a JSON value: bare, in a page of results, or in a database's envelope."""

import json
from collections.abc import Iterator
from typing import Any

import msgspec

from mmfa_spark.tweets.layouts import api
from mmfa_spark.tweets.layouts.api import Json
from mmfa_spark.tweets.rows import tally as why
from mmfa_spark.tweets.rows.maker import Row, RowMaker
from mmfa_spark.tweets.rows.values import unwrapped
from mmfa_spark.tweets.tables import columns
from mmfa_spark.tweets.tables.flat import FlatLayout

_NOTICES = frozenset(
    {"delete", "limit", "scrub_geo", "status_withheld", "user_withheld", "disconnect", "warning"}
    | {"friends", "info", "errors", "meta"}
)
# Tweets under these keys are mentioned by the record, and are not the record.
_MENTIONED = frozenset({"includes", "retweeted_status", "quoted_status", "target_object"})
_MAX_ENVELOPES = 5
_MAX_HEADERS = 1000

_decode = msgspec.json.Decoder().decode


def parsed(text: bytes | str) -> Any:
    """The JSON value, or ValueError."""
    try:
        try:
            return _decode(text)
        except ValueError:
            # The standard library also takes NaN, half an emoji and raw control characters.
            text = text.decode(errors="surrogateescape") if isinstance(text, bytes) else text
            return json.loads(text, strict=False)
    except RecursionError:
        raise ValueError("nested too deeply") from None


def flattened(record: Json, prefix: str = "", depth: int = 2) -> Iterator[tuple[str, Any]]:
    """Each value under its dotted name, objects as well as what is in them."""
    for key, value in record.items():
        value = unwrapped(value)
        yield prefix + key, value
        if depth and type(value) is dict:
            yield from flattened(value, f"{prefix}{key}.", depth - 1)


class RecordReader:
    """Reads one file's JSON values. Each gives rows or is counted as skipped."""

    def __init__(self, maker: RowMaker, kind: str = "flat JSON") -> None:
        self.maker = maker
        self._kind = kind
        self._chosen = [name for name in maker.options.chosen_columns.values() if name]
        self._layouts: dict[tuple[str, ...], FlatLayout] = {}

    def rows(self, value: Any, line: int | None = None) -> list[Row]:
        try:
            outcomes = self._outcomes(value, 0)
        except RecursionError:
            self.maker.skip(why.BROKEN, line)
            return []
        if not outcomes:
            self._skip(value)
        return [row for row in outcomes if row]

    def _skip(self, value: Any) -> None:
        is_notice = type(value) is dict and "data" not in value and not _NOTICES.isdisjoint(value)
        self.maker.skip(why.NOTICE if is_notice else why.NOT_A_TWEET)
        if type(value) is dict and not is_notice:
            keys = f"{self.maker.name} has the keys {', '.join(list(value)[:20])!r:.300}"
            self.maker.tally.examples.setdefault(why.NOT_A_TWEET, keys)

    def _outcomes(self, value: Any, depth: int) -> list[Row | None]:
        """One entry for each tweet found, None where it was counted but gave no row."""
        if depth > _MAX_ENVELOPES:
            return []
        if type(value) is str and value.startswith("{"):
            try:
                value = parsed(value)
            except ValueError:
                return []
        if type(value) is list:
            each = [self._outcomes(item, depth + 1) for item in value]
            for item, outcomes in zip(value, each, strict=True) if any(each) else ():
                if not outcomes:
                    self._skip(item)
            return [outcome for outcomes in each for outcome in outcomes]
        if type(value) is not dict:
            return []
        if not any(name.partition(".")[0] in value for name in self._chosen) and (
            known := self._known_layout(value)
        ):
            return known
        if value.get("type") == "Feature" and (properties := api.part(value, "properties")):
            return self._flat(properties | {"geometry": value.get("geometry")}, 0)
        return self._enveloped(value, depth) or self._flat(value, depth)

    def _known_layout(self, record: Json) -> list[Row | None]:
        if api.is_v1(record):
            return [api.v1_row(record, self.maker)]
        if api.is_gnip(record):
            return [api.gnip_row(record, self.maker)]
        if api.is_snscrape(record):
            return [api.snscrape_row(record, self.maker)]
        if api.is_v2(record):
            return [api.v2_row(record, self.maker, {}, {})]
        page = api.parts(record, "data") or [api.part(record, "data")]
        is_response = any(record.get(key) for key in ("includes", "meta", "matching_rules"))
        is_other = any(api.is_v1(tweet) or api.has_flat_point(tweet) for tweet in page)
        if is_response and not is_other and any("text" in tweet for tweet in page):
            includes = api.part(record, "includes")
            places, others = api.by_id(includes, "places"), api.by_id(includes, "tweets")
            return [api.v2_row(tweet, self.maker, places, others) for tweet in page]
        return []

    def _enveloped(self, record: Json, depth: int) -> list[Row | None]:
        # A record with text of its own is the tweet, unless it also keeps the API's original.
        has_text = any(type(record.get(key)) is str for key in ("text", "full_text", "content"))
        is_profile = "screen_name" in record and "followers_count" in record
        for key, value in record.items():
            if key in _MENTIONED or (is_profile and key == "status"):
                continue
            if has_text and key not in ("raw", "json", "raw_json", "_json", "content"):
                continue
            if columns.plain(key).startswith(("retweet", "quote", "referenced", "inreply")):
                continue
            if outcomes := self._outcomes(value, depth + 1):
                return outcomes
        return []

    def _flat(self, record: Json, depth: int) -> list[Row | None]:
        cells = dict(flattened(record))
        header = tuple(cells)
        layout = self._layouts.get(header)
        if layout is None:
            if len(self._layouts) >= _MAX_HEADERS:
                self._layouts.clear()
            layout = self._layouts[header] = FlatLayout(header, self._kind, self.maker)
        # Inside another record, text alone may be a hashtag entity or an error's message.
        if not layout.has_text or (depth and not layout.has_time and "id" not in record):
            return []
        if not depth and not _NOTICES.isdisjoint(record) and not layout.has_time:
            return []
        return [layout.row(list(cells.values()))]
