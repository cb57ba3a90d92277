import gzip
import json
import logging
import os
import subprocess
import sys

import pytest

from mmfa_spark import InputError, ReadOptions
from mmfa_spark.commands import choice
from mmfa_spark.commands.choice import chosen_runner
from mmfa_spark.commands.ingest import ingest
from mmfa_spark.runtime import session

TWEETS = 3000


@pytest.fixture
def archive(tmp_path):
    rows = (
        f"{10**10 + i},2014-08-{1 + i % 10:02},#tag{i % 7} {'word ' * 30}" for i in range(TWEETS)
    )
    (tmp_path / "t.csv").write_text("\n".join(["id,created_at,text", *rows]))
    return tmp_path / "t.csv"


@pytest.fixture
def no_java(monkeypatch, tmp_path):
    """A machine without Java, where an earlier test's session does not count."""
    monkeypatch.setattr(session, "is_running", lambda: False)
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))


def test_small_local_input_gets_one_core_and_says_so(archive, no_java, caplog):
    with caplog.at_level(logging.INFO), chosen_runner(archive, None, "out") as runner:
        assert (runner.name, runner.cores) == ("local", 1)
        with chosen_runner(archive, engine="spark") as inner:
            assert inner is runner
    assert caplog.messages == ["Running on 1 core without Spark: the input fits in memory"]


@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.parametrize(
    ("paths", "options", "reason"),
    [
        ([], {"master": "local[2]"}, "--master was given"),
        ([], {"engine": "spark"}, "--engine spark was given"),
        (["s3a://bucket/out"], {"engine": "memory"}, "s3a://bucket/out is not on this machine"),
    ],
)
def test_where_spark_is_needed_and_java_is_missing_both_are_said(
    archive, no_java, paths, options, reason, stops
):
    message = f"Java was not found.*apt-get.*because {reason}"
    with (
        pytest.raises(InputError, match=message),
        chosen_runner(archive, *paths, **options, stops=stops),
    ):
        pass


@pytest.mark.parametrize("packed", [False, True])
def test_spark_is_chosen_by_the_number_of_tweets(archive, no_java, monkeypatch, packed):
    monkeypatch.setattr("mmfa_spark.tweets.sources.sizing._LEAST_BYTES", 1)
    if packed:
        archive.write_bytes(gzip.compress(archive.read_bytes()))
    monkeypatch.setattr(choice, "usable_memory", lambda: 1200 * TWEETS * 1.1)
    with chosen_runner(archive) as runner:
        assert runner.name == "local"
    monkeypatch.setattr(choice, "usable_memory", lambda: 1200 * TWEETS * 0.9)
    with pytest.raises(InputError, match=r"about 3,00. tweets would need"), chosen_runner(archive):
        pass
    with chosen_runner(archive, engine="memory") as runner:
        assert runner.name == "local"


def test_of_a_store_only_the_days_asked_for_count(
    archive, tmp_path, local_runner, no_java, monkeypatch
):
    ingest(local_runner, archive, store := tmp_path / "store")
    monkeypatch.setattr(choice, "usable_memory", lambda: 1200 * TWEETS / 2)
    with chosen_runner(store, reading=ReadOptions(until="2014-08-04")) as runner:
        assert runner.name == "local"
    with pytest.raises(InputError, match="about 3,000 tweets"), chosen_runner(store):
        pass


@pytest.mark.parametrize("stops", [False, True])
def test_an_active_session_is_used_and_left_running(spark, archive, stops):
    for source in archive, spark.range(1):
        with chosen_runner(source, stops=stops) as runner:
            assert runner.spark is spark
    assert session.is_running()


def test_inspect_and_ingest_need_neither_java_nor_pyspark(archive, tmp_path):
    program = (
        "import sys; sys.modules['pyspark'] = sys.modules['py4j'] = None\n"
        "from mmfa_spark.cli import main\n"
        "main(['ingest', sys.argv[1], '--out', sys.argv[2]])\n"
        "main(['inspect', sys.argv[2], '--json'])"
    )
    command = [sys.executable, "-c", program, archive, tmp_path / "store"]
    environment = os.environ | {"PATH": "", "JAVA_HOME": ""}
    printed = subprocess.run(command, env=environment, capture_output=True, check=True).stdout
    found = json.loads(printed[printed.index(b"{") :])
    assert (found["tweets"], found["hashtags"]) == (TWEETS, 7)
