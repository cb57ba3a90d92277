"""PySpark's worker daemon, for a session on one machine, importing from disk and not from zips.

Spark puts its zips and a jar first on the workers' path. Python then compiles pyspark afresh in
every daemon, and reads those archives' indexes again before every task.
"""

import gc
import sys
from importlib.machinery import PathFinder


def _spare_survivors(phase: str, info: dict[str, int]) -> None:
    """A worker collects garbage after every task, and would walk all its modules each time."""
    if phase == "stop" and info["generation"] == 2:
        gc.freeze()


if __name__ == "__main__":
    folders = [entry for entry in sys.path if not entry.endswith((".zip", ".jar"))]
    if all(PathFinder.find_spec(name, folders) for name in ("pyspark", "py4j")):
        sys.path[:] = folders
        sys.path_importer_cache.clear()

    from pyspark.daemon import manager

    from mmfa_spark.runtime.tuning import tune_process

    tune_process()
    gc.callbacks.append(_spare_survivors)
    manager()
