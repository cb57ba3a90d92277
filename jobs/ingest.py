"""`mmfa ingest` for a cluster: spark-submit ingest.py INPUT... --out STORE [options]"""

import sys

from mmfa_spark.cli import main

# Success simply returns, so that no launcher can mistake an exit for a failure.
if __name__ == "__main__" and (code := main(["ingest", *sys.argv[1:]])):
    sys.exit(code)
