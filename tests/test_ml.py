import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from archives import ECLIPSE, FOOD, QUAKE, STORIES, event_of, story_tweets, write_archive
from chispa import assert_approx_df_equality, assert_df_equality
from pyspark.ml import Pipeline, PipelineModel

from mmfa_spark import InputError, Result, Settings
from mmfa_spark.ml import EventDetector, EventModel, HashtagExtractor
from mmfa_spark.runtime.files import LocalLocation

TEXTS = [
    "Woke up to #LisbonQuake",
    "look up ＃ECLIPSE #neverseen",
    "#eclipse #totality during the #earthquake",
    "#neverseen",
    "no hashtag",
    None,
]


@pytest.fixture(scope="module")
def pipeline():
    detector = EventDetector(
        textCol="said", authorCol="who", hashtagsCol="tags", events=np.int64(2), rounds=1
    )
    extractor = HashtagExtractor(inputCol="said", outputCol="tags")
    return Pipeline(stages=[extractor, detector.setModalities("geo,text")])


@pytest.fixture(scope="module")
def fitted(spark, pipeline):
    rng = np.random.default_rng(0)
    rows = [
        (text, author, *(place or (None, None)))
        for story in STORIES[:2]
        for _, author, text, place in story_tweets(replace(story, tweets=200), rng)
    ]
    rows = [(str(text), who, *(x and float(x) for x in place)) for text, who, *place in rows]
    schema = "said string, who string, lat double, lon double"
    return pipeline.fit(spark.createDataFrame(rows, schema))


@pytest.fixture(scope="module")
def model(fitted):
    return fitted.stages[1]


@pytest.fixture(scope="module")
def texts(spark):
    return spark.createDataFrame([(text,) for text in TEXTS], "said string").coalesce(1)


@pytest.fixture(scope="module")
def expected(model):
    event_of = {row["hashtag"]: row["event"] for row in model.summary.hashtags}
    quake, eclipse = event_of["lisbonquake"], event_of["eclipse"]
    assert {quake, eclipse} == {1, 2}
    return [quake, eclipse, eclipse, None, None, None]


def test_params_reach_the_fit_and_the_rest_keep_their_defaults(model):
    settings = asdict(Settings(events=2, rounds=1, modalities=("text", "geo")))

    assert model.summary.run["settings"] == json.loads(json.dumps(settings))
    assert model.summary.run["reading"]["columns"] == ["text=said", "author=who"]
    assert model.summary.run["input"]["tweets"] == 400


def test_a_pipeline_saved_on_a_hadoop_path_gives_the_same_transform(
    spark, fitted, texts, expected, tmp_path
):
    hadoop = spark.sparkContext._jsc.hadoopConfiguration()
    hadoop.set("fs.viewfs.mounttable.pipelines.link./saved", tmp_path.as_uri())
    fitted.save("viewfs://pipelines/saved/fitted")
    loaded = PipelineModel.load("viewfs://pipelines/saved/fitted")

    rows = loaded.transform(texts).collect()
    assert rows == fitted.transform(texts).collect()
    assert [row.event for row in rows] == expected
    assert [row.tags for row in rows[1:4]] == [
        ["eclipse", "neverseen"],
        ["earthquake", "eclipse", "totality"],
        ["neverseen"],
    ]
    assert loaded.stages[1].uid == fitted.stages[1].uid
    assert loaded.stages[1].summary.events == json.loads(
        json.dumps(fitted.stages[1].summary.events)
    )


def test_a_saved_detector_keeps_its_params(spark, pipeline, tmp_path):
    pipeline.getStages()[1].save(str(tmp_path / "detector"))
    loaded = EventDetector.load(str(tmp_path / "detector"))

    assert (loaded.getEvents(), loaded.getModalities()) == (2, ["geo", "text"])
    assert (loaded.getAuthorCol(), loaded.getLatCol()) == ("who", None)
    assert loaded.getMinTweets() == Settings().min_tweets


def test_a_model_alone_reads_the_text_and_runs_no_job_until_asked(spark, model, texts, expected):
    spark.sparkContext.setJobGroup("transform", "")
    labelled = model.transform(texts, {model.hashtagsCol: "", model.predictionCol: "a.b"})
    jobs = list(spark.sparkContext.statusTracker().getJobIdsForGroup("transform"))
    spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)

    assert jobs == []
    assert labelled.dtypes == [("said", "string"), ("a.b", "int")]
    assert [row["a.b"] for row in labelled.collect()] == expected
    assert model.getPredictionCol() == "event"


def test_a_failed_overwrite_leaves_the_earlier_model(spark, model, tmp_path, monkeypatch):
    path = str(tmp_path / "model")
    model.save(path)
    other = model.copy().setPredictionCol("other")
    with pytest.raises(FileExistsError, match="overwrite"):
        other.save(path)

    def disk_full(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(LocalLocation, "write_bytes", disk_full)
        with pytest.raises(OSError, match="No space"):
            other.write().overwrite().save(path)
    assert EventModel.load(path).getPredictionCol() == "event"
    assert Result.load(path).hashtags == model.summary.hashtags

    other.write().overwrite().save(path)
    assert EventModel.load(path).getPredictionCol() == "other"


def test_overwriting_spares_a_folder_that_is_not_a_model(spark, model, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")

    with pytest.raises(InputError, match=r"thesis\.tex"):
        model.write().overwrite().save(str(tmp_path))
    assert [entry.name for entry in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_model_of_a_later_format_is_refused(spark, model, tmp_path):
    model.save(str(tmp_path / "model"))
    metadata = tmp_path / "model/metadata/part-00000"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | {"format_version": 2}))

    with pytest.raises(InputError, match="format version 2"):
        EventModel.load(str(tmp_path / "model"))


def test_mistakes_are_named_before_any_work(spark, texts):
    with pytest.raises(TypeError, match="has no param min_tweets"):
        EventDetector(min_tweets=2)
    with pytest.raises(InputError, match=r"'text' among said \(string\)\. Set textCol"):
        EventDetector().fit(texts)
    with pytest.raises(InputError, match="rounds takes a number from 1 up"):
        EventDetector(textCol="said", rounds=0).fit(texts)
    with pytest.raises(InputError, match="'SAID' exists already"):
        HashtagExtractor(inputCol="said", outputCol="SAID").transform(texts)


def test_a_model_of_format_1_gives_stories_by_hashtag_and_no_episodes(spark):
    model = EventModel.load(str(Path(__file__).parent / "fixtures/v1/result"))
    model.setParams(textCol="text", episodeCol="episode", storyCol="story")
    quake = event_of(model.summary, "lisbonquake")["id"]
    rows = [("it shook #LisbonQuake", None, quake, quake), (None,) * 4, ("hello", None, None, None)]
    expected = spark.createDataFrame(rows, "text string, episode int, story int, event int")
    assert_df_equality(model.transform(expected.select("text")), expected)


def test_the_episode_story_and_probability_columns_are_those_of_the_results_tweets(spark, tmp_path):
    archive = write_archive(tmp_path / "t.csv", [QUAKE, ECLIPSE, FOOD], tweets=400)
    schema = "id string, created_at timestamp, user string, text string, lat double, lon double"
    tweets = spark.read.csv(str(archive), schema, header=True, escape='"', multiLine=True)
    detector = EventDetector(episodeCol="episode", storyCol="story", probabilityCol="p")
    model = detector.fit(tweets)
    placed = model.transform(tweets)

    assert placed.columns == [*tweets.columns, "episode", "story", "p", "event"]
    assert_df_equality(placed.select(tweets.columns), tweets, ignore_nullable=True)
    saved = model.summary.tweets.select(["id", "event", "story", "probability"])
    assert 0 < saved["event"].null_count < len(saved)
    assert_approx_df_equality(
        placed.where("story IS NOT NULL").select("id", "episode", "story", "p").sort("id"),
        spark.createDataFrame(
            [(*row.values(),) for row in saved.to_pylist()],
            "id string, episode int, story int, p double",
        ).sort("id"),
        precision=1e-3,
    )
