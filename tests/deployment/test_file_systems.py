"""The jobs on a real HDFS, and on the real S3A client with moto for S3."""

import json
from pathlib import Path
from types import SimpleNamespace

import file_systems
import pytest
from deployment_kit import (
    ECLIPSE,
    QUAKE,
    QUICK,
    ROOT,
    environment,
    kept_venv,
    kill,
    read_until,
    run,
    started,
    write_tweets,
)

from mmfa_spark import Result

pytestmark = [pytest.mark.deployment, pytest.mark.slow]

MISHAPS = (
    "ingest_killed_at_each_step",
    "ingests_that_overlap",
    "detect_killed_in_each_phase_of_its_commit",
    "publish_killed_at_each_step",
    "a_large_object_with_no_extension",
    "keys_with_colons",
)


@pytest.fixture(scope="module")
def tweets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tweets")
    for day in (1, 2):
        write_tweets(folder / f"{day}.csv", (QUAKE, ECLIPSE), day - 1)
    tweet = {"created_at": "Sat Jun 01 12:00:00 +0000 2024", "text": "#a b", "source": "x" * 4000}
    lines = (json.dumps(tweet | {"id_str": str(10**18 + number)}) for number in range(9000))
    (folder / "large").write_text("\n".join(lines) + "\n")
    return folder


@pytest.fixture(scope="module", params=["hdfs", "s3a"])
def lake(request, unpacked, tmp_path_factory):
    """The jobs run in the packed environment: on S3 under Spark 3.5, as on EMR 7."""
    folder = tmp_path_factory.mktemp(request.param)
    if request.param == "s3a":
        venv = kept_venv("spark-3.5", "pyspark==3.5.*")
    else:
        venv = request.getfixturevalue("installed")
    with getattr(file_systems, request.param)(folder) as system:
        conf = QUICK | system.conf | {"spark.pyspark.python": unpacked / "bin/python"}
        settings = [f"--conf={key}={value}" for key, value in conf.items()]

        def submit(*job):
            return (
                ["spark-submit", "--master", "local[2]", *settings, *job],
                folder,
                environment(venv),
            )

        yield SimpleNamespace(root=system.root, submit=submit)


def test_the_jobs_go_from_archives_to_the_latest_result_though_the_driver_is_killed(
    lake, tweets, tmp_path
):
    store, out, jobs = f"{lake.root}/jobs/store", f"{lake.root}/jobs/out", ROOT / "jobs"
    run(*lake.submit(jobs / "ingest.py", f"{tweets.as_uri()}/*.csv", "--out", store))
    slow_fit = ("--engine", "spark", "--tolerance", 0, "--max-iterations", 8)
    detect = lake.submit(jobs / "detect.py", store, "--out", out, "--restart-if-stale", *slow_fit)
    with started(*detect) as job:
        read_until(job, "iteration 3:")
        kill(job)

    assert "Resuming fit 1" in run(*detect)
    run(*lake.submit(jobs / "publish.py", out, (tmp_path / "latest").as_uri()))

    result = Result.load(tmp_path / "latest")
    assert result.run["input"]["tweets"] == 1200
    assert "episode" in {event["level"] for event in result.events}
    assert result.tweets.num_rows > 600
    assert not list(tmp_path.rglob("*.crc"))


@pytest.mark.parametrize("mishap", MISHAPS)
def test_nothing_is_lost_and_no_half_result_is_seen(lake, tweets, mishap):
    if mishap == "keys_with_colons" and lake.root.startswith("hdfs"):
        pytest.skip("HDFS allows no colon in a name")

    run(*lake.submit(Path(__file__).with_name("mishaps.py"), lake.root, tweets.as_uri(), mishap))
