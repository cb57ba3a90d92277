"""twint's CSV and JSON."""

from mmfa_spark.tweets.layouts.layout import Table

# Its `geo` holds the search's centre, not the tweet's.
TABLE = Table("twint", "conversationid timezone tweet", {"coordinates": "coordinates place"})
