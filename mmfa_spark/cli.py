"""The `mmfa` command: arguments in, library calls out."""

import argparse
import json
import logging
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mmfa_spark import __version__, tweets
from mmfa_spark._flags import add_flags, from_flags
from mmfa_spark.commands import revisit
from mmfa_spark.commands import run as _pipeline
from mmfa_spark.errors import InputError
from mmfa_spark.results.terminal import evaluation_text, events_text
from mmfa_spark.runtime.files import needs_spark
from mmfa_spark.runtime.session import is_small, spark_session
from mmfa_spark.settings import Settings

log = logging.getLogger("mmfa_spark")

Arguments = argparse.Namespace


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The exit code is 0 when done, 2 for bad arguments or input, else 1."""
    arguments = _parser().parse_args(argv)
    progress = logging.StreamHandler()
    log.addHandler(progress)
    log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
    try:
        output = arguments.command(arguments)
    except InputError as error:
        print(f"mmfa: {error}", file=sys.stderr)
        return 2
    except OSError as error:
        print(f"mmfa: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("mmfa: interrupted", file=sys.stderr)
        return 1
    finally:
        log.removeHandler(progress)
    encoding = sys.stdout.encoding or "utf-8"
    print(output.encode(encoding, "backslashreplace").decode(encoding))
    return 0


def _run(arguments: Arguments) -> str:
    settings, reading = from_flags(arguments, Settings), from_flags(arguments, tweets.ReadOptions)
    with _spark_to_read(arguments):
        result = _pipeline.detect(
            arguments.inputs,
            settings,
            reading=reading,
            previous=_pipeline.first_finished(arguments.previous, arguments.previous_optional),
            out=arguments.out,
            restart=arguments.restart,
        )
    return f"{events_text(result.events, result.ended)}\n\nReport: {arguments.out}/report.html"


def _demo(arguments: Arguments) -> str:
    with spark_session("local[*]", brief=True):
        result = _pipeline.demo(arguments.out)
    return (
        "This archive is synthetic: seven invented events among chatter, bots and retweets.\n\n"
        f"{events_text(result.events, result.ended)}\n\nReport: {arguments.out}/report.html"
    )


def _inspect(arguments: Arguments) -> str:
    reading = from_flags(arguments, tweets.ReadOptions)
    with _spark_to_read(arguments) as spark:
        found = tweets.inspect(spark, arguments.inputs, reading)
    return json.dumps(found.to_json(), indent=2) if arguments.json else found.to_text()


def _ingest(arguments: Arguments) -> str:
    reading = from_flags(arguments, tweets.ReadOptions)
    with _spark_to_read(arguments) as spark:
        added = tweets.ingest(spark, arguments.inputs, arguments.out, reading)
    return json.dumps(added.to_json(), indent=2) if arguments.json else added.to_text()


def _assign(arguments: Arguments) -> str:
    reading = from_flags(arguments, tweets.ReadOptions)
    with _spark_to_read(arguments):
        rows = _pipeline.assign(
            arguments.inputs,
            arguments.model,
            reading=reading,
            min_tweets=arguments.min_tweets,
            out=arguments.out,
        )
    placed = sum(row["event"] is not None for row in rows)
    return f"{placed:,} of {len(rows):,} hashtags fit an event: {arguments.out}/hashtags.csv"


def _evaluate(arguments: Arguments) -> str:
    with _spark_for(arguments.folder, arguments.labels or ""):
        result = revisit.evaluate(arguments.folder, arguments.labels)
    if arguments.json:
        return json.dumps(result._evaluation)
    return evaluation_text(result._evaluation, result.events)


def _report(arguments: Arguments) -> str:
    with _spark_for(arguments.folder):
        return str(revisit.rebuild_report(arguments.folder))


def _spark_to_read(arguments: Arguments) -> AbstractContextManager[Any]:
    return spark_session(arguments.master, brief=is_small(arguments.inputs))


def _spark_for(*paths: str) -> AbstractContextManager[Any]:
    return spark_session() if any(map(needs_spark, paths)) else nullcontext()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mmfa", description="Find what happened, where and when, in a Twitter archive."
    )
    parser.add_argument("--version", action="version", version=f"mmfa-spark {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(
        run: Callable[[Arguments], str], about: str, *takes: str
    ) -> argparse.ArgumentParser:
        # No abbreviations: a later flag would break the scripts that used one.
        sub = commands.add_parser(
            run.__name__[1:], help=about, description=about, allow_abbrev=False
        )
        sub.set_defaults(command=run)
        if "tweets" in takes:
            sub.add_argument(
                "inputs", nargs="+", metavar="INPUT", help="files, globs, folders, stores"
            )
            sub.add_argument(
                "--master", metavar="URL", help="Spark master (default: all local cores)"
            )
            add_flags(sub, "reading", tweets.ReadOptions)
        if "folder" in takes:
            sub.add_argument("folder", metavar="DIR", help="the --out folder of a run")
        if "out" in takes:
            sub.add_argument("--out", required=True, metavar="DIR", help="the folder to write")
        if "json" in takes:
            sub.add_argument("--json", action="store_true", help="print JSON")
        sub.add_argument("--quiet", action="store_true", help="show no progress")
        return sub

    run = command(_run, "find the events in some tweets", "tweets", "out")
    add_flags(run, "finding events", Settings)
    run.add_argument(
        "--previous",
        action="append",
        default=[],
        metavar="DIR",
        help="an earlier result to start from and keep ids from; of several, the first that exists",
    )
    run.add_argument("--previous-optional", action="store_true", help="start afresh if none exists")
    run.add_argument(
        "--restart", action="store_true", help="discard an unfinished run's checkpoint"
    )
    command(_inspect, "say what the input holds, and what would be skipped", "tweets", "json")
    command(_ingest, "add archives to a Parquet store", "tweets", "out", "json")
    assign = command(_assign, "place new tweets' hashtags in a model's events", "tweets", "out")
    assign.add_argument("--model", required=True, metavar="DIR", help="the --out folder of a run")
    assign.add_argument(
        "--min-tweets", type=int, default=1, metavar="N", help="skip rarer hashtags"
    )
    evaluate = command(_evaluate, "score a result, against labels if any", "folder", "json")
    evaluate.add_argument("--labels", metavar="CSV", help="a table of hashtag,event")
    command(_report, "write a result's report.html again", "folder")
    command(_demo, "run on a synthetic archive", "out")
    return parser
