"""A tweet's hashtags and words, as columns."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from mmfa_spark.features.words import fold, words_in
from mmfa_spark.tweets.hashtags import hashtags_in, without_hashtags, without_links

_MENTION = r"^(?:RT|MT) (?=@)|[@\uFF20][A-Za-z0-9_]++"


def _folded_hashtags(text: Column) -> Column:
    """The text's different hashtags, sorted, a line each: folding can put a space in one."""
    tidy = F.udf(lambda tags: "\n".join(sorted(set(fold(tags).split("\n")))), useArrow=False)
    return tidy(F.concat_ws("\n", hashtags_in(text)))


def lines(text: Column) -> Column:
    return F.array_remove(F.split(text, "\n"), "")


def with_hashtags(tweets: DataFrame, text: Column, name: str) -> DataFrame:
    """Add a column with an array of the text's different hashtags, folded and sorted."""
    return tweets.withColumn(name, lines(_folded_hashtags(text)))


def with_tokens(tweets: DataFrame) -> DataFrame:
    """Replace `text` by `hashtags` and `words`: strings with one on each line, which Spark moves
    and compares faster than arrays. Words are in order, each once, with stop words still in."""
    split = F.udf(lambda text: "\n".join(dict.fromkeys(words_in(text))), useArrow=False)
    text = F.col("text")
    prose = F.regexp_replace(without_hashtags(text), _MENTION, " ")
    return (
        tweets.withColumn("text", without_links(text))
        .withColumns({"hashtags": _folded_hashtags(text), "words": split(prose)})
        .drop("text")
    )
