"""Copy a result to where readers look for the latest: spark-submit publish.py RESULT LATEST"""

import sys

try:
    from mmfa_spark.commands.publish import main
    from mmfa_spark.runtime.submitted import job_arguments
except (ImportError, SyntaxError) as error:
    sys.exit(f"mmfa: {sys.executable} is not the packed environment's Python: {error}")

# Success simply returns, so that no launcher can mistake an exit for a failure.
if __name__ == "__main__" and (code := main(job_arguments())):
    sys.exit(code)
