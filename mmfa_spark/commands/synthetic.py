"""A synthetic archive with planted events, chatter and bots. Nothing in it happened."""

import csv
import gzip
import io
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

START = datetime(2024, 6, 1, tzinfo=UTC)
DAYS = 14
_CITIES = (
    (40.71, -74.01), (34.05, -118.24), (51.51, -0.13), (48.86, 2.35), (35.68, 139.69),
    (-33.87, 151.21), (-23.55, -46.63), (19.08, 72.88), (6.52, 3.38), (43.65, -79.38),
)  # fmt: skip
_CHATTER = (
    "today people really think going right great little still never always everyone something "
    "morning night week friends home city time thanks wow look feel news photo good best big"
)


@dataclass(frozen=True)
class Story:
    """day: when it breaks, or None for a standing topic. place: None for everywhere."""

    hashtags: str
    words: str
    tweets: int
    day: float | None = None
    place: tuple[float, float] | None = None


_RAIN = "flood water river rain streets rescue boats evacuated bridge closed sandbags rising"
STORIES = (
    Story(
        "lisbonquake earthquake sismo prayforlisbon aftershock tremor",
        "shaking magnitude woke epicentre buildings cracked felt damage shelves sirens tiles safe",
        2200, 3.2, (38.72, -9.14),
    ),
    Story(
        "eclipse solareclipse totality eclipse2024 corona eclipseglasses",
        "moon sun shadow dark sky telescope minutes ring stars clouds birds incredible",
        1600, 9.6,
    ),
    Story("houstonflood txwx bayou houstonstrong htx", _RAIN, 1100, 6.3, (29.76, -95.37)),
    Story("jakartaflood banjir ciliwung jakarta siaga", _RAIN, 900, 6.4, (-6.2, 106.85)),
    Story(
        "nairobimarathon runnairobi 42k finishline marathon",
        "runners medal record pace course cheering legs kilometres winner sprint training crowd",
        700, 1.2, (-1.29, 36.82),
    ),
    Story(
        "osakajazz jazzfest 大阪ジャズ livemusic bigband",
        "saxophone stage encore trio piano tickets solo swing trumpet audience ライブ 音楽",
        600, 11.4, (34.69, 135.5),
    ),
    Story(
        "foodie recipe homecooking dinner baking",
        "delicious pasta oven garlic bread sauce kitchen spicy cake tasty soup butter",
        1000,
    ),
)  # fmt: skip

Tweet = tuple[float, str, str, tuple[float, float] | None]


def demo_archive(seed: int = 0) -> bytes:
    """The archive as gzipped CSV."""
    rng = np.random.default_rng(seed)
    tweets = [tweet for story in STORIES for tweet in story_tweets(story, rng)]
    tweets += [*_noise(rng), *_bots(rng, tweets[0][2])]
    return gzip.compress(as_csv(tweets).encode(), mtime=0)


def as_csv(tweets: list[Tweet]) -> str:
    """tweets: each one's day since START, author, text and place."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(("id", "created_at", "user_id", "text", "lat", "lon"))
    for day, author, text, place in sorted(tweets, key=lambda tweet: tweet[0]):
        when = START + timedelta(days=day)
        number = round(when.timestamp() * 1e6)
        writer.writerow(
            (number, when.isoformat(timespec="seconds"), author, text, *(place or ("", "")))
        )
    return buffer.getvalue()


def story_tweets(story: Story, rng: np.random.Generator) -> Iterator[Tweet]:
    hashtags, words, chatter = story.hashtags.split(), story.words.split(), _CHATTER.split()
    popularity = 1 / np.arange(1, len(hashtags) + 1)
    for _ in range(story.tweets):
        tags = rng.choice(hashtags, rng.integers(1, 3), p=popularity / popularity.sum())
        said = [*rng.choice(words, 4), *rng.choice(chatter, 4), *(f"#{tag}" for tag in tags)]
        day = rng.uniform(0, DAYS) if story.day is None else story.day + rng.gamma(1.5, 0.2)
        is_there = story.place is not None and rng.random() < 0.88
        place = _near(story.place if is_there else None, rng) if rng.random() < 0.7 else None
        yield day, _someone(rng), " ".join(said), place


def _noise(rng: np.random.Generator) -> Iterator[Tweet]:
    """Everyday tweets, some under hashtags that mean nothing."""
    tags = ("mood", "tbt", "random", "justsaying", "life", "omg", "smile", "nofilter")
    for _ in range(3000):
        said = [
            *rng.choice(_CHATTER.split(), 7),
            f"#{rng.choice(tags)}" if rng.random() < 0.4 else "",
        ]
        yield rng.uniform(0, DAYS), _someone(rng), " ".join(said), _near(None, rng)


def _bots(rng: np.random.Generator, popular: str) -> Iterator[Tweet]:
    """A promoter, an account that rides the earthquake from far away, and a storm of retweets."""
    offers = [
        "buy",
        "cheap",
        "followers",
        "discount",
        "click",
        "offer",
        "bonus",
        "limited",
        "promo",
    ]
    for number in range(1000):
        pitch = " ".join([*rng.choice(offers, 5), f"code{number}"])
        yield (
            rng.uniform(0, DAYS),
            "promoter",
            f"{pitch} #megadeal #winbig #clicknow",
            (25.2, 55.27),
        )
        yield (
            rng.uniform(0, DAYS),
            "sensor",
            f"reading r{number} nominal #earthquake",
            (64.15, -21.94),
        )
        yield rng.uniform(3.3, 5), _someone(rng), f"RT @someone: {popular}", None


def _someone(rng: np.random.Generator) -> str:
    return f"user{rng.integers(50_000)}"


def _near(place: tuple[float, float] | None, rng: np.random.Generator) -> tuple[float, float]:
    lat, lon = place or _CITIES[rng.integers(len(_CITIES))]
    return round(lat + rng.normal(0, 0.08), 3), round(lon + rng.normal(0, 0.08), 3)
