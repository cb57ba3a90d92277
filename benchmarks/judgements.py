"""Titles and places of finished runs on the real corpora.

python benchmarks/judgements.py titles RESULT [--seed 1] [--show]    a run on events2012
python benchmarks/judgements.py countries RESULT                     a run on crisislex-t26

`titles` draws 50 episodes and looks them up in judgements.csv. Those verdicts are model-labelled.
A title is tweets' wording, so the file holds its digest. An episode whose title or place has
changed since is reported as not judged; --show prints what a judge needs.
"""

import argparse
import csv
import hashlib
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from mmfa_spark import Result
from mmfa_spark.features.tokens import hashtags_of
from mmfa_spark.report.events import place_name

VERDICTS = Path(__file__).with_suffix(".csv")
LABELS = Path(__file__).resolve().parents[2] / "shared/corpora/crisislex-t26/labels.csv"
DRAWN, SHOWN = 50, 5
COUNTRIES = {
    "Australia": "Australia_bushfire Queensland_floods",
    "Bangladesh": "Savar_building_collapse",
    "Brazil": "Brazil_nightclub_fire",
    "Canada": "Alberta_floods Lac_Megantic_train_crash",
    "Costa Rica": "Costa_Rica_earthquake",
    "Guatemala": "Guatemala_earthquake",
    "Italy": "Italy_earthquakes Sardinia_floods",
    "Philippines": "Bohol_earthquake Manila_floods Typhoon_Pablo Typhoon_Yolanda",
    "Russia": "Russia_meteor",
    "Singapore": "Singapore_haze",
    "Spain": "Spain_train_crash",
    "United Kingdom": "Glasgow_helicopter_crash",
    "United States": "Colorado_floods Colorado_wildfires LA_airport_shootings West_Texas_explosion",
    "Venezuela": "Venezuela_refinery",
}


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def drawn(result: Result, seed: int) -> list[dict[str, Any]]:
    """An episode's lot comes from its title and day, so a change elsewhere leaves it drawn."""
    episodes = [event for event in result.events if event["level"] == "episode"]
    return sorted(episodes, key=lambda e: digest(f"{seed} {e['time']['peak'][:10]} {e['title']}"))[
        :DRAWN
    ]


def titles(result: Result, seed: int, show: bool) -> None:
    with VERDICTS.open(encoding="utf-8", newline="") as file:
        verdicts = {(row["title"], row["place"]): row for row in csv.DictReader(file)}
    tweets = result.tweets.select(["event", "text"]).drop_null()
    judged = []
    for event in drawn(result, seed):
        key = digest(event["title"]), place_name(event)
        judged += [verdicts[key]] if key in verdicts else []
        if show:
            texts = tweets.filter(tweets["event"].to_numpy() == event["id"])["text"].to_pylist()
            print(key[0], event["time"]["first"], len(texts), event["title"], key[1], sep=" | ")
            for text in np.random.default_rng(seed).permutation(texts)[:SHOWN]:
                print("   ", " ".join(text.split()))
    told = sum(row["tells_what_happened"] == "yes" for row in judged)
    places = Counter(row["place_is"] for row in judged)
    print(f"{len(judged)} of {DRAWN} episodes are judged. {told} titles tell what happened.")
    print(f"Places: {places['right']} right, {places['wrong']} wrong, {places['none']} not given.")


def countries(result: Result) -> None:
    """A crisis is the top event that has most of the tweets with its labelled hashtags."""
    if not LABELS.exists():
        print(f"Skipped: this check needs {LABELS}, which is not part of the project.")
        return
    with LABELS.open(encoding="utf-8") as file:
        crises = {row["hashtag"]: row["event"].partition("_")[2] for row in csv.DictReader(file)}
    tweets, stories = result.tweets, defaultdict[str, Counter[int]](Counter)
    hashtags = hashtags_of(tweets["text"]).to_pylist()
    for story, names in zip(tweets["story"].to_pylist(), hashtags, strict=True):
        for crisis in {crises[name] for name in names if name in crises}:
            stories[crisis][story] += 1
    events, right = {event["id"]: event for event in result.events}, []
    for country, names in COUNTRIES.items():
        for crisis in names.split():
            event = next((events[story] for story, _ in stories[crisis].most_common(1)), None)
            right.append(bool(event and event["where"] and event["where"]["country"] == country))
            print(f"{crisis:26}{'right' if right[-1] else 'not':7}{event and place_name(event)}")
    print(f"{sum(right)} of {len(right)} crises are in the right country.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("check", choices=["titles", "countries"])
    parser.add_argument("result")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--show", action="store_true")
    arguments = parser.parse_args()
    result = Result.load(arguments.result)
    if arguments.check == "titles":
        titles(result, arguments.seed, arguments.show)
    else:
        countries(result)


if __name__ == "__main__":
    main()
