import json

import pytest
from archives import event_of

from mmfa_spark import Result
from mmfa_spark.cli import main
from mmfa_spark.commands.synthetic import STORIES


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    out = tmp_path_factory.mktemp("demo") / "out"
    assert main(["demo", "--out", str(out)]) == 0
    return out


def test_the_demo_finds_each_planted_event_and_no_bot(demo):
    result = Result.load(demo)
    for story in STORIES:
        event = event_of(result, story.hashtags.split()[0])
        assert sorted(event["hashtags"]) == sorted(story.hashtags.split())
        assert event["confident"]
        assert event["time"]["kind"] == ("standing" if story.day is None else "burst")
        assert event["location"]["scope"] == ("local" if story.place else "global")
        assert set(event["words"][:5]) <= set(story.words.split())
    assert not any("megadeal" in event["hashtags"] for event in result.events)
    quake = result.events[0]
    assert quake["location"]["places"][0]["name"] == "Lisbon"
    assert quake["time"]["peak"].startswith("2024-06-04")
    assert quake["tweets"] == sum(quake["time"]["timeline"]["tweets"])
    # The sensor's thousand tweets have its hashtag, but are no part of the episode.
    assert 0.99 * STORIES[0].tweets <= quake["tweets"] <= STORIES[0].tweets


def test_the_folder_holds_what_the_docs_say(demo):
    assert {path.name for path in demo.iterdir()} == {
        "_SUCCESS", "_manifests", "evaluation.json", "events.geojson", "events.json",
        "hashtags.csv", "model", "report.html", "run.json", "tweets.csv", "tweets.parquet",
    }  # fmt: skip
    run = json.loads((demo / "run.json").read_text())
    assert run["converged"] is run["synthetic"] is True
    assert run["input"]["tweets"] == run["filters"][0]["left"] == 14_100
    assert set(run["seconds"]) >= {"read", "features", "fit", "describe"}
