"""A tweet's hashtags and words, folded so that case and Unicode form do not matter."""

import unicodedata

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from mmfa_spark.tweets.hashtags import hashtags_in, without_hashtags, without_links

_MENTION = r"^(?:RT|MT) (?=@)|[@\uFF20][A-Za-z0-9_]++"
_MARK = r"[\p{M}&&[^\uFE00-\uFE0F\u20E3]]"
_HAN = r"[\u3005\u3400-\u9FFF\x{20000}-\x{323AF}]"
_HIRAGANA = r"[\u3041-\u309F]"
_KATAKANA = r"[\u30A1-\u30FA\u30FC]"
_SOUTHEAST_ASIAN = r"[\u0E00-\u0EFF\u1000-\u109F\u1780-\u17FF]"
_UNSPACED = f"[{_HAN}{_HIRAGANA}{_KATAKANA}{_SOUTHEAST_ASIAN}]"
_SPACED = rf"[\p{{L}}&&[^{_UNSPACED}]]"

_ASCII_WORD = r"(?<![a-z0-9])(?=[0-9]*+[a-z])[a-z0-9]{2,40}+(?![a-z0-9])"
_WORD = rf"(?<!\p{{Nd}})\p{{Nd}}*+{_SPACED}[{_SPACED}{_MARK}\p{{Nd}}\u200C\u200D]*+|{_KATAKANA}++"
# Scripts without spaces give overlapping runs of characters, which need no dictionary.
_RUN = (
    rf"(?=({_HAN}[{_HAN}{_HIRAGANA}]|(?<!{_HAN}){_HIRAGANA}{{3}}"
    rf"|(?:[{_SOUTHEAST_ASIAN}&&\p{{L}}]\p{{M}}*+){{3}}))"
)


def fold(text: str) -> str:
    """One spelling for all cases and compatibility forms."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    # Turkish İ folds to i and a combining dot, which no one types.
    return folded.replace("i\u0307", "i")


def _is_ascii(text: Column) -> Column:
    return F.octet_length(text) == F.length(text)


def _folded(text: Column) -> Column:
    """Spark has no NFKC, so Python folds; only text that is not ASCII is sent to it."""
    in_python = F.udf(lambda value: value and fold(value), "string", useArrow=False)
    return F.coalesce(in_python(F.when(~_is_ascii(text), text)), F.lower(text))


def with_hashtags(tweets: DataFrame, text: Column, name: str) -> DataFrame:
    """Add a column of the text's different hashtags, folded and sorted."""
    # Here and below each step is a column of its own, or Spark would repeat its regular
    # expressions wherever the next step mentions it.
    return (
        tweets.withColumn(name, F.concat_ws("\n", hashtags_in(text)))
        .withColumn(name, F.split(_folded(F.col(name)), "\n"))
        .withColumn(name, F.sort_array(F.array_distinct(F.array_remove(name, ""))))
    )


def with_tokens(tweets: DataFrame) -> DataFrame:
    """Replace `text` by `hashtags` and by `words`, in order and with stop words still in."""
    text = F.col("text")
    words = F.filter(
        F.regexp_extract_all(text, F.lit(_WORD), 0), lambda word: F.length(word).between(2, 40)
    )
    runs = F.when(text.rlike(_UNSPACED), F.regexp_extract_all(text, F.lit(_RUN), 1))
    any_script = F.concat(words, F.coalesce(runs, F.array()))
    ascii_words = F.regexp_extract_all(text, F.lit(_ASCII_WORD), 0)
    return (
        with_hashtags(tweets.withColumn("text", without_links(text)), text, "hashtags")
        .withColumn("text", F.regexp_replace(without_hashtags(text), _MENTION, " "))
        .withColumn("text", _folded(text))
        .withColumn("words", F.when(_is_ascii(text), ascii_words).otherwise(any_script))
        .drop("text")
    )
