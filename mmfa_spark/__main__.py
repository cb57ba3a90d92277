"""`python -m mmfa_spark` is `mmfa`."""

import sys

from mmfa_spark.cli import main

sys.exit(main())
