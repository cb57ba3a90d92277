"""The DAGs in real Airflow: with real Spark, and with moto in the place of EMR."""

import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from deployment_kit import (
    ECLIPSE,
    FLOOD,
    MARATHON,
    QUAKE,
    QUICK,
    ROOT,
    environment,
    new_venv,
    read_json,
    read_until,
    run,
    started,
    write_tweets,
)

from mmfa_spark import Result

pytestmark = pytest.mark.deployment

DAGS = ROOT / "deploy/airflow"
# A shell, Jinja or Airflow's loading of template files would each change this.
AWKWARD = "it's {{ 6 * 7 }} $(echo no); x.json"
NO_AWS = {
    "AWS_ACCESS_KEY_ID": "testing",
    "AWS_SECRET_ACCESS_KEY": "testing",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


def write_pipelines(path, **tables):
    def value(given):
        if isinstance(given, dict):
            return "{" + ", ".join(f'"{key}" = {value(v)}' for key, v in given.items()) + "}"
        return json.dumps(given, default=str)

    lines = []
    for name, table in tables.items():
        lines += [f"[{name}]", "start = 2024-06-01"]
        lines += [f"{key} = {value(given)}" for key, given in table.items()]
    path.write_text("\n".join(lines))
    return str(path)


@pytest.fixture(scope="module")
def airflow(tmp_path_factory):
    home = tmp_path_factory.mktemp("airflow")
    venv = new_venv(
        home / "venv",
        "apache-airflow>=3,<4",
        "apache-airflow-providers-amazon",
        "apache-airflow-providers-apache-spark",
        "moto[server]",
    )
    settings = NO_AWS | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "600",
        "MMFA_PIPELINES": str(DAGS / "mmfa.example.toml"),
    }

    def call(program, *arguments, spark=(), **more):
        command = [venv / "bin" / program, *arguments]
        return run(command, home, environment(*spark, **settings | more))

    call("airflow", "db", "migrate")
    return SimpleNamespace(call=call, python=venv / "bin/python")


@pytest.fixture(scope="module")
def two_days(airflow, installed, tmp_path_factory):
    """The folder of a pipeline that has run for the 1st and the 2nd of June."""
    folder = tmp_path_factory.mktemp("daily")
    write_tweets(folder / "archive/2024/06/01.csv", (QUAKE, ECLIPSE, MARATHON), day=0)
    write_tweets(folder / "archive/2024/06/02.csv", (FLOOD, QUAKE, ECLIPSE), day=1)
    root = folder / "it's $HOME; {{ ds }}"
    table = {
        "platform": "spark-submit",
        "archive": f"{folder}/archive/{{year}}/{{month}}/{{day}}.csv",
        "root": root,
        "jobs": ROOT / "jobs",
        "window_days": 2,
        "retries": 0,
        "spark": QUICK,
    }
    settings = {
        "MMFA_PIPELINES": write_pipelines(folder / "mmfa.toml", daily=table),
        "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
    }
    for day in ("2024-06-01T02:00:00+00:00", "2024-06-02T02:00:00+00:00"):
        airflow.call("airflow", "dags", "test", "daily", day, spark=[installed], **settings)
    return root


@pytest.fixture(scope="module")
def emr(airflow, tmp_path_factory):
    """What the mock was asked to run for the 3rd of June."""
    folder = tmp_path_factory.mktemp("emr")
    script = Path(__file__).with_name("emr_mock.py")
    with started([airflow.python, script], folder, environment(**NO_AWS)) as mock:
        where = json.loads(read_until(mock, '"url"'))
        common = {
            "archive": "s3://lake/{date}/*.{gz,bz2}",
            "root": "s3://lake/mmfa/",
            "jobs": "s3://lake/jobs",
            "environment": "s3://lake/env.tar.gz",
            "retry_minutes": 0,
            "ingest_options": ["--column", f"text={AWKWARD}"],
            "spark": {"spark.app.name": AWKWARD, "spark.speculation": False},
        }
        serverless = {
            "platform": "emr-serverless",
            "application_id": where["application"],
            "role_arn": "arn:aws:iam::123456789012:role/mmfa",
        }
        tables = {
            "steps": common | {"platform": "emr", "cluster_id": where["cluster"]},
            "serverless": common | serverless,
        }
        connection = {"conn_type": "aws", "extra": {"endpoint_url": where["url"]}}
        settings = {
            "MMFA_PIPELINES": write_pipelines(folder / "mmfa.toml", **tables),
            "AIRFLOW_CONN_AWS_DEFAULT": json.dumps(connection),
            "AWS_ENDPOINT_URL": where["url"],
        }
        for name in tables:
            airflow.call("airflow", "dags", "test", name, "2024-06-03T02:00:00+00:00", **settings)
        print(file=mock.stdin, flush=True)
        return json.loads(read_until(mock, '"steps"'))


def event_of(result, story):
    tag = story.hashtags.split()[0]
    number = next(row["event"] for row in result.hashtags if row["hashtag"] == tag)
    return next((event["id"], event["status"]) for event in result.events if event["id"] == number)


def test_every_example_dag_loads_and_waits_half_a_day_for_its_jobs(airflow):
    probe = """if True:
        import json, sys
        from airflow.dag_processing.dagbag import DagBag

        def hours(task):
            limit = task.execution_timeout
            polls = lambda: task.wait_for_completion * task.waiter_delay * task.waiter_max_attempts
            return (limit.total_seconds() if limit else polls()) // 3600

        bag = DagBag(sys.argv[1])
        assert not bag.import_errors, bag.import_errors
        found = {n: [[t.task_id, hours(t)] for t in d.tasks] for n, d in bag.dags.items()}
        print("FOUND", json.dumps(found))
    """
    said = airflow.call("python", "-c", probe, DAGS)

    names = ("mmfa_daily", "mmfa_daily_emr", "mmfa_daily_emr_serverless")
    tasks = [["ingest", 12], ["detect", 12], ["publish", 12]]
    assert json.loads(said.partition("FOUND")[2].splitlines()[0]) == dict.fromkeys(names, tasks)


def test_an_event_of_both_days_keeps_its_id_and_one_of_the_second_is_new(two_days):
    first, second = (Result.load(two_days / f"days/2024-06-0{day}") for day in (1, 2))

    assert [day.run["input"]["tweets"] for day in (first, second)] == [900, 1800]
    for story in (QUAKE, ECLIPSE):
        assert event_of(second, story) == (event_of(first, story)[0], "continuing")
    assert event_of(second, FLOOD) == (len(first.events) + 1, "new")


def test_the_newest_day_stays_published_when_an_older_one_is_run_again(two_days, installed):
    newest = read_json(two_days / "days/2024-06-02/events.json")
    assert read_json(two_days / "latest/events.json") == newest

    job = [ROOT / "jobs/publish.py", two_days / "days/2024-06-01", two_days / "latest"]
    run(["spark-submit", "--master", "local[1]", *job], two_days, environment(installed))

    assert read_json(two_days / "latest/events.json") == newest


def test_emr_steps_are_awaited_and_only_the_last_try_discards_the_checkpoint(emr):
    tries = [
        (step["Name"], step["Status"]["State"], "--restart" in step["Config"]["Args"])
        for step in emr["steps"]
    ]

    assert tries == [
        ("mmfa-ingest-2024-06-03", "COMPLETED", False),
        ("mmfa-detect-2024-06-03", "FAILED", False),
        ("mmfa-detect-2024-06-03", "FAILED", False),
        ("mmfa-detect-2024-06-03", "COMPLETED", True),
        ("mmfa-publish-2024-06-03", "COMPLETED", False),
    ]


def test_an_emr_step_gets_the_packed_environment_and_the_users_text_as_it_is(emr):
    assert emr["steps"][0]["Config"]["Args"] == [
        *("spark-submit", "--deploy-mode", "cluster"),
        *("--conf", "spark.pyspark.python=./environment/bin/python"),
        *("--conf", "spark.yarn.appMasterEnv.PYSPARK_PYTHON=./environment/bin/python"),
        *("--conf", f"spark.app.name={AWKWARD}"),
        *("--conf", "spark.speculation=false"),
        *("--conf", "spark.yarn.dist.archives=s3://lake/env.tar.gz#environment"),
        *("s3://lake/jobs/ingest.py", "s3://lake/2024-06-03/*.{gz,bz2}"),
        *("--out", "s3://lake/mmfa/store", "--column", f"text={AWKWARD}"),
    ]


def test_emr_serverless_gets_the_window_and_the_packed_environment(emr):
    ingest, detect, publish = (run["jobDriver"]["sparkSubmit"] for run in emr["runs"])
    (defaults,) = emr["runs"][1]["configurationOverrides"]["applicationConfiguration"]

    assert ingest["entryPointArguments"][-1] == f"text={AWKWARD}"
    assert detect["entryPoint"] == "s3://lake/jobs/detect.py"
    assert detect["entryPointArguments"][:9] == [
        *("s3://lake/mmfa/store", "--out", "s3://lake/mmfa/days/2024-06-03"),
        *("--since", "2024-05-28", "--until", "2024-06-04"),
        *("--previous", "s3://lake/mmfa/days/2024-06-02"),
    ]
    assert publish["entryPointArguments"][1] == "s3://lake/mmfa/latest"
    assert defaults["properties"] == {
        "spark.archives": "s3://lake/env.tar.gz#environment",
        "spark.emr-serverless.driverEnv.PYSPARK_PYTHON": "./environment/bin/python",
        "spark.emr-serverless.driverEnv.PYSPARK_DRIVER_PYTHON": "./environment/bin/python",
        "spark.executorEnv.PYSPARK_PYTHON": "./environment/bin/python",
        "spark.app.name": AWKWARD,
        "spark.speculation": "false",
    }
