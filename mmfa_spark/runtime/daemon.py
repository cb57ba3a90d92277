"""PySpark's worker daemon, for a session on one machine, importing from disk and not from zips.

Spark puts its zips and a jar first on the workers' path. Python then compiles pyspark afresh in
every daemon, and reads those archives' indexes again before every task.
"""

import sys
from importlib.machinery import PathFinder

if __name__ == "__main__":
    folders = [entry for entry in sys.path if not entry.endswith((".zip", ".jar"))]
    if all(PathFinder.find_spec(name, folders) for name in ("pyspark", "py4j")):
        sys.path[:] = folders
        sys.path_importer_cache.clear()

    from pyspark.daemon import manager

    from mmfa_spark.runtime.tuning import tune_process

    tune_process()
    manager()
