import shutil
from pathlib import Path

import pytest
from tweet_samples import LAYOUTS, TWEETS, collected, each, lines, many, plain, table, v1

from mmfa_spark.errors import InputError
from mmfa_spark.runtime.files import LocalLocation
from mmfa_spark.tweets import ReadOptions, ingest, read_tweets
from mmfa_spark.tweets.store import Store

# Made by `ingest` from tweet_samples.LAYOUTS["v1.1 stream"]. Later versions must open it as it is.
VERSION_1 = Path(__file__).parents[1] / "fixtures/v1/store"


@pytest.fixture
def store(tmp_path):
    return Path(shutil.copytree(VERSION_1, tmp_path / "store [1]"))


def held(spark, store):
    with read_tweets(spark, store) as reading:
        return collected(reading.tweets)


def test_a_store_of_format_1_opens(spark):
    with read_tweets(spark, VERSION_1) as reading:
        assert collected(reading.tweets) == TWEETS
    account = reading.account.to_json()
    assert (account["tweets"], account["with_point"], account["retweets"]) == (5, 3, 1)


def test_only_the_days_asked_for_are_opened(spark):
    options = ReadOptions(since="2014-08-24", until="2014-08-25T06:00")
    with read_tweets(spark, VERSION_1, options) as reading:
        assert collected(reading.tweets) == TWEETS[2:4]
        days = {Path(file).parent.name for file in reading.tweets.inputFiles()}
    assert days == {"day=2014-08-24", "day=2014-08-25"}
    assert reading.account.skipped == {"outside_since_until": 3}


def test_ingest_adds_only_new_files_and_never_doubles_a_tweet(spark, tmp_path, store):
    # The store lies inside the input folder, as it does after `mmfa ingest . --out store`.
    new = many(2)
    numbered = [TWEETS[0]._replace(id="1"), TWEETS[2]._replace(id="1")]
    (tmp_path / "a.json").write_text(LAYOUTS["GNIP"] + lines(each(v1, new * 2)))
    (tmp_path / "b.csv").write_text(table(each(plain, numbered * 2)), newline="")
    (tmp_path / "c.csv").write_text("id,text\n7,undated\n")
    first = ingest(spark, tmp_path, store).to_json()
    assert (first["added"], first["repeats"], first["in_store"]) == (5, 9, 10)

    again = ingest(spark, tmp_path, store).to_json()
    assert (again["added"], again["files"], again["files_already_ingested"]) == (0, 0, 3)

    (tmp_path / "c.csv").write_text("id,text\n7,undated\n8,appended\n")
    grown = ingest(spark, tmp_path, store).to_json()
    assert (grown["added"], grown["files"]) == (1, 1)
    texts = [tweet.text for tweet in TWEETS + new + numbered] + ["undated", "appended"]
    assert sorted(tweet.text for tweet in held(spark, store)) == sorted(texts)


def test_a_killed_ingest_leaves_the_store_as_it_was(spark, tmp_path, store, monkeypatch):
    archive = tmp_path / "a.json"
    archive.write_text(lines(each(v1, many(2))))

    def die(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(LocalLocation, "move_to", die)
        ingest(spark, archive, store)
    assert len(list(store.glob("batches/000002-*/day=2014-08-01"))) == 1
    assert held(spark, store) == TWEETS

    assert ingest(spark, archive, store).in_store == 7
    assert len(list(store.glob("batches/000002-*"))) == 1


def test_the_later_of_two_ingests_at_once_adds_nothing(store):
    one, other = (Store.for_writing(LocalLocation(store)) for _ in range(2))
    one.append(None, ["a"])
    with pytest.raises(InputError, match="Another ingest"):
        other.append(None, ["b"])
    assert Store.open(LocalLocation(store)).commits[-1].files == ["a"]


def test_a_folder_that_is_not_ours_is_left_alone(spark, tmp_path):
    (tmp_path / "thesis.tex").write_text("years of work")
    with pytest.raises(InputError, match="not a store"):
        ingest(spark, VERSION_1, tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.tex"]


def test_a_newer_format_is_refused(spark, store):
    (store / "mmfa-store.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match=r"format version 2.*Upgrade"):
        read_tweets(spark, store)


def test_a_store_that_has_lost_a_file_says_so(spark, store):
    next(store.glob("batches/*/day=2014-08-03/*.parquet")).unlink()
    with pytest.raises(InputError, match="holds 4 tweets where it lists 5"):
        read_tweets(spark, store)
