"""The commands, from an archive to the files that they write."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from archives import ECLIPSE, FOOD, JAZZ, MARATHON, QUAKE, write_archive

from mmfa_spark import Result, Settings, assign, detect
from mmfa_spark.cli import main
from mmfa_spark.commands.synthetic import STORIES, Story, as_csv


def event_of(result, hashtag):
    number = next(row["event"] for row in result.hashtags if row["hashtag"] == hashtag)
    return next(event for event in result.events if event["id"] == number)


@pytest.fixture(scope="module")
def demo(spark, tmp_path_factory):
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
    assert quake["tweets"] == sum(quake["time"]["timeline"]["tweets"]) == 3200


def test_the_folder_holds_what_the_docs_say(demo):
    assert {path.name for path in demo.iterdir()} == {
        "_SUCCESS", "_manifests", "evaluation.json", "events.geojson", "events.json",
        "hashtags.csv", "model", "report.html", "run.json",
    }  # fmt: skip
    run = json.loads((demo / "run.json").read_text())
    assert run["converged"] is run["synthetic"] is True
    assert run["input"]["tweets"] == run["filters"][0]["left"] == 14_100
    assert set(run["seconds"]) >= {"read", "features", "fit", "describe"}


def test_evaluate_scores_against_labels_and_counts_a_missing_hashtag(demo, tmp_path, capsys):
    out = shutil.copytree(demo, tmp_path / "out")
    lines = [f"{tag},{at}" for at, story in enumerate(STORIES) for tag in story.hashtags.split()]
    for extra, is_perfect in (([], True), (["unheard,0"], False)):
        (tmp_path / "l.csv").write_text("\n".join(["hashtag,event", *lines, *extra]))
        assert main(["evaluate", str(out), "--labels", str(tmp_path / "l.csv")]) == 0
        found = json.loads((out / "evaluation.json").read_text())
        for method in ("strongest_event", "k_means"):
            assert (found["agreement"][method] == {"rand": 1, "ari": 1, "nmi": 1}) == is_perfect
    assert "1 of them not in the result" in capsys.readouterr().out
    for fit in found["goodness_of_fit"]:
        assert fit["model"]["low"] < fit["model"]["mean"] <= fit["alone"]["mean"]


def test_assign_places_new_hashtags_and_leaves_strangers_out(demo, tmp_path):
    renamed = replace(QUAKE, hashtags="terramoto quakept")
    stranger = Story("chess gambit", "rook pawn bishop knight checkmate opening endgame", 0)
    archive = write_archive(tmp_path / "new.csv", [renamed, JAZZ, stranger], seed=5)
    assert main(["assign", str(archive), "--model", str(demo), "--out", str(tmp_path / "a")]) == 0
    with (tmp_path / "a/hashtags.csv").open(encoding="utf-8") as file:
        placed = {row["hashtag"]: row["event"] for row in csv.DictReader(file)}
    model = Result.load(demo)
    assert placed["terramoto"] == placed["quakept"] == str(event_of(model, "lisbonquake")["id"])
    assert placed["jazzfest"] == str(event_of(model, "jazzfest")["id"])
    assert placed["chess"] == placed["gambit"] == ""
    assert {row["hashtag"]: str(row["event"] or "") for row in assign(archive, model)} == placed


def test_events_keep_their_ids_from_one_window_to_the_next(spark, tmp_path):
    first = detect(write_archive(tmp_path / "1.csv", [QUAKE, ECLIPSE, FOOD]))
    aftermath = replace(
        QUAKE, hashtags=QUAKE.hashtags + " rebuild", words=QUAKE.words + " aid tents"
    )
    second = detect(
        write_archive(tmp_path / "2.csv", [MARATHON, FOOD, aftermath], 1), previous=first
    )
    for hashtag in ("earthquake", "foodie"):
        assert event_of(second, hashtag)["id"] == event_of(first, hashtag)["id"]
        assert event_of(second, hashtag)["status"] == "continuing"
    assert "rebuild" in event_of(second, "earthquake")["hashtags"]
    assert (event_of(second, "42k")["id"], event_of(second, "42k")["status"]) == (4, "new")
    assert [event["id"] for event in second.ended] == [event_of(first, "eclipse")["id"]]


def test_partitions_and_engines_do_not_change_the_events(spark, tmp_path):
    archive = write_archive(tmp_path / "a.csv", [QUAKE, ECLIPSE, JAZZ])
    persisted = spark.sparkContext._jsc.getPersistentRDDs().size()
    memory, one, eight = (
        detect(archive, Settings(engine=engine, partitions=partitions, max_iterations=3))
        for engine, partitions in (("memory", 0), ("spark", 1), ("spark", 8))
    )
    assert [run.run["fits"][0]["engine"] for run in (memory, one)] == ["memory", "spark"]
    assert len(memory.events) == 3
    assert memory.events == one.events == eight.events
    assert memory.run["objective"] == pytest.approx(eight.run["objective"], rel=1e-9)
    assert spark.sparkContext._jsc.getPersistentRDDs().size() == persisted


def test_pure_noise_gives_no_confident_event(spark, tmp_path):
    rng = np.random.default_rng(0)

    def drawn(prefix, kinds, count):
        return [f"{prefix}{int(kinds ** rng.random())}" for _ in range(count)]

    rows = [
        (
            rng.uniform(0, 14),
            f"u{rng.integers(4000)}",
            " ".join(drawn("w", 2000, 8) + drawn("#t", 400, rng.integers(1, 4))),
            tuple(10.0 + 15 * rng.integers(3, size=2)),
        )
        for _ in range(4000)
    ]
    (tmp_path / "noise.csv").write_text(as_csv(rows))
    events = detect(tmp_path / "noise.csv", Settings(events=6, rounds=1)).events
    assert len(events) == 6
    assert not any(event["confident"] for event in events)


def test_a_dataframe_of_bare_text_is_enough(spark):
    texts = [
        (f"{words} {filler}{n} #{tag}",)
        for words, tags in (("goal match score", "cup final"), ("vote poll ballot", "election"))
        for tag in tags.split()
        for filler in "ab"
        for n in range(6)
    ]
    result = detect(spark.createDataFrame(texts, "text string"), Settings(events=2))
    assert result.run["modalities"] == ["text"]
    assert sorted(sorted(e["hashtags"]) for e in result.events) == [["cup", "final"], ["election"]]
    assert {(e["time"], e["location"], e["authors"]) for e in result.events} == {(None,) * 3}


def test_a_run_that_fails_exits_2_and_leaves_the_earlier_result(demo, tmp_path, capsys):
    out = shutil.copytree(demo, tmp_path / "out")
    archive = write_archive(tmp_path / "a.csv", [QUAKE], tweets=30)
    assert main(["run", str(archive), "--out", str(out), "--events", "99"]) == 2
    assert "mmfa: --events 99 is more than" in capsys.readouterr().err
    assert sorted(p.name for p in out.iterdir()) == sorted(p.name for p in demo.iterdir())
    assert Result.load(out).events == Result.load(demo).events


def test_spark_connect_is_refused(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("SPARK_REMOTE", "sc://127.0.0.1:1")
    assert main(["run", "x.csv", "--out", str(tmp_path)]) == 2
    assert "Spark Connect is not supported" in capsys.readouterr().err


def test_the_events_of_august_2014_are_found_with_no_options(spark, shared):
    result = detect(shared / "corpora/us-august-2014/tweets.csv.gz")
    stories = [
        ("napaquake", "napaearthquake"),
        ("riprobinwilliams", "robinwilliams"),
        ("woodwarddreamcruise", "dreamcruise"),
        ("detroitflood",),
        ("ferguson",),
        ("tigers",),
    ]
    ids = [{event_of(result, hashtag)["id"] for hashtag in story} for story in stories]
    assert len(set.union(*ids)) == sum(map(len, ids)) == 6
    napa = event_of(result, "napaquake")
    assert napa["time"]["peak"].startswith("2014-08-24")
    assert (napa["location"]["lat"], napa["location"]["lon"]) == pytest.approx(
        (38.2, -122.3), abs=0.6
    )
