"""Small archives of the demo's stories."""

from dataclasses import replace

import numpy as np

from mmfa_spark.commands.synthetic import STORIES, as_csv, story_tweets

QUAKE, ECLIPSE, HOUSTON, JAKARTA, MARATHON, JAZZ, FOOD = STORIES


def write_archive(path, stories, seed=0, tweets=150):
    rng = np.random.default_rng(seed)
    rows = [row for story in stories for row in story_tweets(replace(story, tweets=tweets), rng)]
    path.write_text(as_csv(rows), encoding="utf-8")
    return path


def event_of(result, hashtag):
    number = next(row["event"] for row in result.hashtags if row["hashtag"] == hashtag)
    return next(event for event in result.events if event["id"] == number)
