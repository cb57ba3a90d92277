"""Stop words of the common languages."""

import re
from collections.abc import Mapping
from functools import cache

from mmfa_spark.features.words import fold

_SPARK_LANGUAGES = (
    "danish dutch finnish french german hungarian italian norwegian portuguese russian spanish "
    "swedish turkish"
)
# Spark has no lists for these. Its own are preferred: they are short, and spare "fire" and "help".
_ISO_LANGUAGES = "ar el fa he hi id ja ko pl th tl uk ur zh"
_TWITTER = "rt mt via amp http https im dont cant ur"


@cache
def _spark_list(language: str) -> frozenset[str]:
    from pyspark import SparkContext

    # Asked of the JVM directly, as pyspark.ml is slow to import.
    jvm = SparkContext.getOrCreate()._jvm
    assert jvm is not None
    words = jvm.org.apache.spark.ml.feature.StopWordsRemover.loadDefaultStopWords(language)
    return frozenset(re.findall(r"\w+", fold(" ".join(words))))


def stop_words_among(spread: Mapping[str, int]) -> set[str]:
    """The stop words among these words. English and Twitter's own turn up in every archive.

    One language's stop word is another's news ("war", "die", "sea"), so those of other languages
    are spared if they are too common for that language's presence in the archive to explain.

    spread: the number of tweets that each word is in.
    """
    import stopwordsiso

    lists = [_spark_list(language) for language in _SPARK_LANGUAGES.split()]
    lists += [frozenset(map(fold, stopwordsiso.stopwords(code))) for code in _ISO_LANGUAGES.split()]
    found = {*_spark_list("english"), *_TWITTER.split()}
    for words in lists:
        present = sorted((spread[word] for word in words if word in spread), reverse=True)
        # A language that is really there has ten stop words within reach of its commonest.
        presence = present[9] if len(present) > 9 else 0
        found |= {
            w for w in words if w in spread and (not w.isascii() or spread[w] <= 5 * presence)
        }
    return found
