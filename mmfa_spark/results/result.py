"""A run's result, in memory and in its folder."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from mmfa_spark.errors import InputError
from mmfa_spark.report import events_geojson, report_html
from mmfa_spark.results import evaluation, folder, snapshot
from mmfa_spark.results.tables import hashtags_from_csv, to_csv
from mmfa_spark.runtime.files import Location, locate
from mmfa_spark.runtime.stored import read, read_json, to_json
from mmfa_spark.stories import saved

FORMAT_VERSION = 1
HASHTAG_COLUMNS = ("hashtag", "event", "weight", "dominant", "tweets", "authors", "geotags")
SIGNATURE = "events.json"


@dataclass(frozen=True, repr=False)
class Result:
    """The events of an archive. docs/outputs.md gives the fields.

    hashtags: the rows of hashtags.csv. run: the contents of run.json.
    """

    hashtags: list[dict[str, Any]]
    run: dict[str, Any]
    _document: dict[str, Any]
    _evaluation: dict[str, Any]
    _model: saved.SavedModel

    @property
    def events(self) -> list[dict[str, Any]]:
        """The events of events.json: in reading order, each followed by its children."""
        return self._document["events"]

    @property
    def ended(self) -> list[dict[str, Any]]:
        """The previous run's events that this one no longer has."""
        return self._document["ended"]

    def __repr__(self) -> str:
        return f"<Result: {len(self.events)} events, {len(self.hashtags)} hashtags>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result folder, with its report, whole or not at all."""
        location = locate(path)
        folder.claim(location, SIGNATURE)
        files = {
            "events.json": to_json(self._document),
            "hashtags.csv": to_csv(self.hashtags, HASHTAG_COLUMNS),
            "run.json": to_json(self.run),
            **{f"model/{name}": data for name, data in self._model.files().items()},
            **self._views(),
        }
        folder.publish(location, files)

    def _views(self) -> dict[str, bytes]:
        page = report_html(self._document, self.hashtags, self.run, self._evaluation)
        return {
            "events.geojson": to_json(events_geojson(self._document)),
            "evaluation.json": to_json(self._evaluation, indent=None),
            "report.html": page.encode(errors="replace"),
        }

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read a result folder. A local one needs no Spark."""
        return snapshot.read(locate(path), cls._read)

    @classmethod
    def _read(cls, location: Location) -> Result:
        if not (location / SIGNATURE).exists():
            raise InputError(
                f"{location} has no {SIGNATURE}. Give the --out folder of an `mmfa run`."
            )
        return cls(
            _read_hashtags(location / "hashtags.csv"),
            read_json(location / "run.json", FORMAT_VERSION),
            read_json(location / SIGNATURE, FORMAT_VERSION),
            read_json(location / "evaluation.json", evaluation.FORMAT_VERSION),
            saved.SavedModel.load(location),
        )


def load_model(location: Location) -> saved.SavedModel:
    """The model of a result folder, or of the `model` folder in one."""
    if location.name == "model" and not (snapshot.Snapshot.of(location) / "model").is_dir():
        return snapshot.read(location.parent, lambda whole: saved.SavedModel.load(whole / "model"))
    return snapshot.read(location, saved.SavedModel.load)


def _read_hashtags(location: Location) -> list[dict[str, Any]]:
    data = read(location)
    try:
        rows = hashtags_from_csv(data)
        return [{name: row[name] for name in HASHTAG_COLUMNS} for row in rows]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{location} is not as mmfa wrote it: {error!r}. Run mmfa again."
        ) from error
