"""Daily Airflow DAGs: ingest the archives of a trailing window, find its events, publish.

There is one for each table of mmfa.toml beside this file, or of the file named by MMFA_PIPELINES.
Operators get their arguments from functions and not from templates, so that neither Jinja nor a
shell ever reads a path or an option.
"""

import os
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import quote

import airflow

LEAST_AIRFLOW = (3, 1)
if tuple(map(int, airflow.__version__.split(".")[:2])) < LEAST_AIRFLOW:
    raise ImportError(f"These DAGs need Airflow 3.1 or later, and this is {airflow.__version__}.")

from airflow.sdk import DAG, BaseOperator, Context  # noqa: E402
from airflow.timetables.interval import CronDataIntervalTimetable  # noqa: E402

PACKED_PYTHON = "./environment/bin/python"
POLL_SECONDS = 30
# How far back a run looks for archives, and for a result to take event ids from. Each day is an
# argument, and an EMR step may have 10,240 characters of them.
LOOK_BACK_DAYS = 30
# In cluster mode, YARN takes these in an argument for its own. The jobs undo the quoting.
REWRITTEN_BY_YARN = ("{{", "}}", "<CPS>")
QUOTED = "mmfa-quoted:"
NEEDED = {
    "spark-submit": (),
    "emr": ("cluster_id", "environment"),
    "emr-serverless": ("application_id", "role_arn", "environment"),
}

Arguments = Callable[[Context], list[str]]


@dataclass(frozen=True, kw_only=True)
class Pipeline:
    """One table of the file. docs/deployment.md explains the keys."""

    platform: str
    start: date
    archive: str
    root: str
    jobs: str
    environment: str = ""
    connection: str = ""
    cluster_id: str = ""
    application_id: str = ""
    role_arn: str = ""
    window_days: int = 7
    hour: int = 2
    catchup: bool = True
    missing_days: list[date] = field(default_factory=list)
    retries: int = 2
    retry_minutes: float = 5
    timeout_hours: float = 12
    ingest_options: list[str] = field(default_factory=list)
    detect_options: list[str] = field(default_factory=list)
    spark: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.platform not in NEEDED:
            raise ValueError(f"platform is one of {', '.join(NEEDED)}, not {self.platform!r}")
        if missing := [key for key in NEEDED[self.platform] if not getattr(self, key)]:
            raise ValueError(f"the platform {self.platform} needs {' and '.join(missing)}")
        if not isinstance(self.start, date):
            raise ValueError("start is a date without quotes, such as 2026-01-01")
        if not isinstance(self.missing_days, list) or {*map(type, self.missing_days)} - {date}:
            raise ValueError("missing_days is a list of dates, such as [2026-01-05]")
        if self.window_days < 1 or self.hour not in range(24) or self.timeout_hours <= 0:
            raise ValueError("window_days and timeout_hours are above 0, and hour is 0 to 23")
        if not all(isinstance(o, list) for o in (self.ingest_options, self.detect_options)):
            raise ValueError('options are lists, such as ["--min-authors", "3"]')
        if any(isinstance(value, dict) for value in self.spark.values()):
            raise ValueError('the keys of spark need quotes, as in "spark.executor.memory"')

    def day(self, context: Context) -> date:
        """The day that a run is about. The Trigger button asks for today, which has not ended."""
        run = context["dag_run"]
        last_whole = (run.run_after - timedelta(days=1, hours=self.hour)).astimezone(UTC).date()
        asked = run.logical_date.astimezone(UTC).date() if run.logical_date else last_whole
        return min(asked, last_whole)

    def archive_of(self, day: date) -> str:
        archive = self.archive
        # Not str.format, which would take the braces of a glob for its own.
        for name, form in {"date": "%Y-%m-%d", "year": "%Y", "month": "%m", "day": "%d"}.items():
            archive = archive.replace(f"{{{name}}}", day.strftime(form))
        return archive

    def ingest(self, context: Context) -> list[str]:
        """The whole window, so that it has no hole whatever became of the runs before.

        The store opens no file that it has already.
        """
        day = self.day(context)
        first = min(day, date.fromordinal(self.start.toordinal()))
        window = [day - timedelta(back) for back in range(min(self.window_days, LOOK_BACK_DAYS))]
        days = [d for d in reversed(window) if d >= first and d not in self.missing_days] or [day]
        archives = dict.fromkeys(map(self.archive_of, days))
        return [*archives, "--out", self.under("store"), *map(str, self.ingest_options)]

    def detect(self, context: Context) -> list[str]:
        day = self.day(context)
        until = day + timedelta(1)
        arguments = [self.under("store"), "--out", self.under(f"days/{day}")]
        arguments += ["--since", str(until - timedelta(self.window_days)), "--until", str(until)]
        for back in range(1, LOOK_BACK_DAYS + 1):
            arguments += ["--previous", self.under(f"days/{day - timedelta(back)}")]
        arguments += ["--previous-optional", "--restart-if-stale"]
        return [*arguments, *map(str, self.detect_options)]

    def publish(self, context: Context) -> list[str]:
        return [self.under(f"days/{self.day(context)}"), self.under("latest")]

    def under(self, name: str) -> str:
        return f"{self.root.rstrip('/')}/{name}"

    def script(self, job: str) -> str:
        return f"{self.jobs.rstrip('/')}/{job}.py"

    def properties(self, archives_key: str, *python_keys: str) -> dict[str, str]:
        """The user's Spark settings, over those that hand out the packed environment."""
        chosen = {
            key: str(value).lower() if isinstance(value, bool) else str(value)
            for key, value in self.spark.items()
        }
        if not self.environment:
            return chosen
        archives = [f"{self.environment}#environment", *filter(None, [chosen.get(archives_key)])]
        pythons = dict.fromkeys(python_keys, PACKED_PYTHON)
        return pythons | chosen | {archives_key: ",".join(archives)}

    @property
    def waits(self) -> dict[str, Any]:
        """By default the EMR operators do not wait, or give up within half an hour."""
        return {
            "wait_for_completion": True,
            "waiter_delay": POLL_SECONDS,
            "waiter_max_attempts": int(self.timeout_hours * 3600 / POLL_SECONDS) + 1,
        }


class AtRunTime:
    """An operator's argument that is worked out from the run's context."""

    def __init__(self, compute: Callable[[Context], Any]) -> None:
        self.compute = compute

    def __call__(self, context: Context, **_: Any) -> Any:
        return self.compute(context)

    def __repr__(self) -> str:
        # A function's has its address, of which Airflow 3.1 makes a new DAG version at each parse.
        return "<worked out at run time>"


def past_yarn(arguments: list[str]) -> list[str]:
    return [
        QUOTED + quote(word) if any(map(word.__contains__, (*REWRITTEN_BY_YARN, QUOTED))) else word
        for word in arguments
    ]


# Each provider is imported where it is used, so that only the one in use need be installed.


def on_spark_submit(pipeline: Pipeline, job: str, arguments: Arguments) -> BaseOperator:
    from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator

    return SparkSubmitOperator(
        task_id=job,
        name=f"mmfa-{job}",
        conn_id=pipeline.connection or "spark_default",
        application=AtRunTime(lambda _: pipeline.script(job)),
        application_args=AtRunTime(lambda context: past_yarn(arguments(context))),
        conf=AtRunTime(lambda _: pipeline.properties("spark.archives", "spark.pyspark.python")),
        execution_timeout=timedelta(hours=pipeline.timeout_hours),
        # Reattaching to a job needs YARN's REST API, and our retries resume from checkpoints.
        # As a default, it is ignored by providers too old to know it.
        default_args={"durable": False},
    )


def on_emr(pipeline: Pipeline, job: str, arguments: Arguments) -> BaseOperator:
    from airflow.providers.amazon.aws.operators.emr import EmrAddStepsOperator

    def steps(context: Context) -> list[dict[str, Any]]:
        properties = pipeline.properties(
            "spark.yarn.dist.archives",
            "spark.pyspark.python",
            "spark.yarn.appMasterEnv.PYSPARK_PYTHON",
        )
        command = ["spark-submit", "--deploy-mode", "cluster"]
        for key, value in properties.items():
            command += ["--conf", f"{key}={value}"]
        command += [pipeline.script(job), *past_yarn(arguments(context))]
        step = {
            "Name": f"mmfa-{job}-{pipeline.day(context)}",
            "ActionOnFailure": "CONTINUE",
            "HadoopJarStep": {"Jar": "command-runner.jar", "Args": command},
        }
        return [step]

    return EmrAddStepsOperator(
        task_id=job,
        aws_conn_id=pipeline.connection or "aws_default",
        job_flow_id=pipeline.cluster_id,
        steps=AtRunTime(steps),
        **pipeline.waits,
    )


def on_emr_serverless(pipeline: Pipeline, job: str, arguments: Arguments) -> BaseOperator:
    from airflow.providers.amazon.aws.operators.emr import EmrServerlessStartJobOperator

    def driver(context: Context) -> dict[str, Any]:
        entry = {"entryPoint": pipeline.script(job), "entryPointArguments": arguments(context)}
        return {"sparkSubmit": entry}

    # Not sparkSubmitParameters, which is one string that the service splits into words.
    def overrides(_: Context) -> dict[str, Any]:
        properties = pipeline.properties(
            "spark.archives",
            "spark.emr-serverless.driverEnv.PYSPARK_PYTHON",
            "spark.emr-serverless.driverEnv.PYSPARK_DRIVER_PYTHON",
            "spark.executorEnv.PYSPARK_PYTHON",
        )
        defaults = {"classification": "spark-defaults", "properties": properties}
        return {"applicationConfiguration": [defaults]}

    return EmrServerlessStartJobOperator(
        task_id=job,
        name=f"mmfa-{job}",
        aws_conn_id=pipeline.connection or "aws_default",
        application_id=pipeline.application_id,
        execution_role_arn=pipeline.role_arn,
        job_driver=AtRunTime(driver),
        configuration_overrides=AtRunTime(overrides),
        config={"executionTimeoutMinutes": max(round(pipeline.timeout_hours * 60), 1)},
        **pipeline.waits,
    )


def daily_dag(name: str, pipeline: Pipeline) -> DAG:
    operator = {
        "spark-submit": on_spark_submit,
        "emr": on_emr,
        "emr-serverless": on_emr_serverless,
    }[pipeline.platform]
    with DAG(
        name,
        description="Find the events of the last days' tweets",
        # With a plain cron line the logical date would be the day that has only just begun.
        schedule=CronDataIntervalTimetable(f"0 {pipeline.hour} * * *", timezone="UTC"),
        start_date=datetime.combine(pipeline.start, time(), UTC),
        catchup=pipeline.catchup,
        max_active_runs=1,
        default_args={
            # A backfill ignores max_active_runs, but ids pass from each day to the next, and the
            # store takes one writer at a time. Not depends_on_past: a run that waits on a failed
            # day holds the one slot, so that the day can never run again.
            "max_active_tis_per_dag": 1,
            "retries": pipeline.retries,
            "retry_delay": timedelta(minutes=pipeline.retry_minutes),
        },
        tags=["mmfa"],
    ) as dag:
        (
            operator(pipeline, "ingest", pipeline.ingest)
            >> operator(pipeline, "detect", pipeline.detect)
            >> operator(pipeline, "publish", pipeline.publish)
        )
    return dag


def read_pipelines(path: Path) -> dict[str, Pipeline]:
    if not path.is_file():
        raise FileNotFoundError(f"{path} is missing. Start from a copy of mmfa.example.toml.")
    pipelines = {}
    for name, table in tomllib.loads(path.read_text(encoding="utf-8")).items():
        try:
            pipelines[name] = Pipeline(**table)
        except (TypeError, ValueError) as error:
            raise ValueError(f"[{name}] in {path}: {error}.") from None
    return pipelines


_path = Path(os.environ.get("MMFA_PIPELINES") or Path(__file__).with_name("mmfa.toml"))
globals().update({f"dag_{name}": daily_dag(name, p) for name, p in read_pipelines(_path).items()})
