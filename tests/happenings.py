"""Invented tweets: chatter that follows the clock, and events planted in it."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

START, DAY = 1_717_200_000, 86_400
LYON, OSLO, LIMA, PERTH = (45.76, 4.84), (59.91, 10.75), (-12.05, -77.04), (-31.95, 115.86)
CITIES = (LYON, OSLO, LIMA, PERTH, (40.7, -74.0), (35.7, 139.7), (6.5, 3.4), (19.1, 72.9))
FIRE = "fire smoke warehouse flames crews evacuated blaze sirens"
MATCH = "rovers goal penalty keeper striker stadium referee derby"
STORM = "hail gale roofs lightning gusts outage branches thunder"
_SYLLABLES = [first + second for first in "bdfgklmnprtvz" for second in "aeiou"]
_EVERYDAY = np.array([f"q{a}{b}" for a in _SYLLABLES for b in _SYLLABLES])
_ZIPF = 1 / np.arange(8, 8 + len(_EVERYDAY))


@dataclass
class Happenings:
    """truth: the name that each tweet was planted under, by its id."""

    days: float = 14
    seed: int = 0
    rows: list = field(default_factory=list)
    truth: dict = field(default_factory=dict)

    def __post_init__(self):
        self.rng = np.random.default_rng(self.seed)

    def chatter(self, tweets=6000, places=CITIES):
        days = self.rng.uniform(0, self.days, 3 * tweets)
        awake = self.rng.random(len(days)) < 0.6 - 0.4 * np.cos(2 * np.pi * days)
        return self.say(None, "", days[awake][:tweets], places)

    def event(self, name, words, day, tweets=80, hours=2.0, places=(), **options):
        days = day + self.rng.gamma(1.5, hours / 24 / 3, tweets)
        return self.say(name, words, days, places, **options)

    def say(self, name, words, days, places=(), author=None, prefix=""):
        rng, words = self.rng, words.split()
        everyday = rng.choice(_EVERYDAY, (len(days), 4 if words else 8), p=_ZIPF / _ZIPF.sum())
        for day, filler in zip(days, everyday.tolist(), strict=True):
            own = [words[at] for at in rng.permutation(len(words))[:4]]
            place = places[rng.integers(len(places))] if places and rng.random() < 0.6 else None
            self.add(name, prefix + " ".join(own + filler), day, author, place)
        return self

    def add(self, name, text, day, author=None, place=None):
        number = str(10**12 + len(self.rows))
        lat, lon = (place + self.rng.normal(0, 0.05, 2)).tolist() if place else (None, None)
        self.truth[number] = name
        self.rows.append(
            {
                "id": number,
                "created_at": START + int(day * DAY),
                "user_id": author or f"u{self.rng.integers(10**6)}",
                "text": text,
                "lat": lat,
                "lon": lon,
            }
        )

    def write(self, path, since=-np.inf, until=np.inf, without=()):
        rows = [row for row in self.rows if since <= (row["created_at"] - START) / DAY < until]
        table = pa.Table.from_pylist(rows)
        times = table["created_at"].cast(pa.timestamp("s", "UTC"))
        table = table.set_column(1, "created_at", times)
        pq.write_table(table.drop_columns(list(without)), path)
        return path

    def matches(self, tweets, column="event"):
        """For each planted name, the id in `column` that fits it best, and the F1 of that."""
        found = dict(zip(tweets["id"].to_pylist(), tweets[column].to_pylist(), strict=True))
        ids = np.array([found.get(number) or 0 for number in self.truth])
        names = np.array([name or "" for name in self.truth.values()])
        sizes, best = np.bincount(ids), {}
        for name in set(names.tolist()) - {""}:
            counts = np.bincount(ids[names == name], minlength=len(sizes))
            scores = 2 * counts / (counts.sum() + sizes) * (np.arange(len(sizes)) > 0)
            best[name] = (int(scores.argmax()), float(scores.max()))
        return best


def episodes_of(result):
    return [event for event in result.events if event["level"] == "episode"]
