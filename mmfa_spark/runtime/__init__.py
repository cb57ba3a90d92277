"""Where stages run, and where files lie: the two runners, Spark, file systems. Private."""
