"""`mmfa run` for a cluster: spark-submit detect.py INPUT... --out DIR [options]"""

import sys

from mmfa_spark.cli import main

# Success simply returns, so that no launcher can mistake an exit for a failure.
if __name__ == "__main__" and (code := main(["run", *sys.argv[1:]])):
    sys.exit(code)
