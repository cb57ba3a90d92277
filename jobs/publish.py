"""Copy a result to where readers look for the latest: spark-submit publish.py RESULT LATEST"""

import sys

from pyspark.sql import SparkSession

from mmfa_spark import InputError, Result


def window_end(result: Result) -> str:
    return result.run["reading"]["until"] or ""


def publish(source: str, latest: str) -> None:
    result = Result.load(source)
    try:
        published = window_end(Result.load(latest))
    except InputError:
        # Nothing is there yet, or something that `save` will replace or refuse.
        published = ""
    # A backfill must not put an old day in front of readers.
    if published > window_end(result):
        print(f"{latest} stays as it is: it reaches further, to {published}.")
    else:
        result.save(latest)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    # Hadoop's file systems are reached through Spark, and YARN fails a job that starts none.
    with SparkSession.builder.getOrCreate():
        publish(*sys.argv[1:])
