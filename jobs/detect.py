"""`mmfa run` for a cluster: spark-submit detect.py INPUT... --out DIR [options]"""

import sys

try:
    from mmfa_spark.cli import main
    from mmfa_spark.runtime.submitted import job_arguments
except (ImportError, SyntaxError) as error:
    sys.exit(f"mmfa: {sys.executable} is not the packed environment's Python: {error}")

# Success simply returns, so that no launcher can mistake an exit for a failure.
if __name__ == "__main__" and (code := main(["run", *job_arguments()])):
    sys.exit(code)
