"""The tweet table: what every reader produces and every later stage takes."""

from pyspark.sql.types import (
    BooleanType,
    DoubleType,
    StringType,
    StructField,
    StructType,
    TimestampType,
)

# A shorter id may be a row number, which another file uses for another tweet.
REAL_ID_LENGTH = 10

TWEET_SCHEMA = StructType(
    [
        # Null where it is missing or a spreadsheet has rounded it. Ids may repeat.
        StructField("id", StringType()),
        StructField("created_at", TimestampType()),
        StructField("author", StringType()),
        # Never null; HTML entities undone. For a retweet, the original's full text if known.
        StructField("text", StringType()),
        # Both or neither, and in range: the tweet's own point, else a small place's centre.
        StructField("lat", DoubleType()),
        StructField("lon", DoubleType()),
        StructField("is_retweet", BooleanType()),
    ]
)
