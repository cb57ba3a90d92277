import gzip
import logging
import os
import subprocess
import sys
from pathlib import Path

import pytest
from archives import JAZZ, QUAKE, write_archive

from mmfa_spark import InputError, ReadOptions
from mmfa_spark.commands import choice
from mmfa_spark.commands.choice import chosen_runner
from mmfa_spark.commands.ingest import ingest
from mmfa_spark.runtime import session

ROOT = Path(__file__).parents[1]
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


def test_every_command_works_with_neither_java_nor_pyspark(tmp_path):
    write_archive(tmp_path / "t.csv", [QUAKE, JAZZ])
    commands = [
        "inspect t.csv",
        "ingest t.csv --out store",
        "run store --out result",
        "assign t.csv --model result --out assigned",
        "evaluate result",
        "report result",
        "demo --out demo",
    ]
    program = (
        "import sys\n"
        "from mmfa_spark.cli import main\n"
        "codes = [main(command.split()) for command in sys.argv[1:]]\n"
        "print(codes, {'pyspark', 'py4j'} & set(sys.modules))"
    )
    environment = os.environ | {"PATH": "", "JAVA_HOME": "", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(
        [sys.executable, "-c", program, *commands],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout.endswith(f"{[0] * len(commands)} set()\n"), done.stderr
    assert done.stderr.count("without Spark") == 5
