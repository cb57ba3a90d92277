"""What one would write with Spark alone, given memory enough: a yardstick of speed.py.

python benchmarks/plain_spark.py FILE
"""

import sys

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F


def fit_lda(tweets: DataFrame) -> None:
    """A document for each hashtag in five tweets or more, and ten topics."""
    from pyspark.ml.clustering import LDA
    from pyspark.ml.feature import CountVectorizer, RegexTokenizer, StopWordsRemover

    text = F.lower(F.regexp_replace("text", r"https?://\S+|@\w+", " "))
    texts = tweets.select(text.alias("text")).where(F.col("text").contains("#")).distinct()
    splitter = RegexTokenizer(
        pattern=r"(?U)\W+", minTokenLength=2, inputCol="text", outputCol="all"
    )
    words = StopWordsRemover(inputCol="all", outputCol="words").transform(splitter.transform(texts))
    hashtags = F.array_distinct(F.regexp_extract_all("text", F.lit(r"(?U)#(\w+)")))
    documents = (
        words.select(F.explode(hashtags).alias("hashtag"), "words")
        .groupBy("hashtag")
        .agg(F.flatten(F.collect_list("words")).alias("words"), F.count("*").alias("tweets"))
        .where(F.col("tweets") >= 5)
        # Left at 200 partitions, the LDA is several times slower.
        .repartition(2)
        .cache()
    )
    counter = CountVectorizer(inputCol="words", outputCol="features", minDF=3).fit(documents)
    model = LDA(k=10, optimizer="em", maxIter=20, seed=0).fit(counter.transform(documents))
    print(model.describeTopics(5).collect())


if __name__ == "__main__":
    spark = (
        SparkSession.builder.master("local[2]").config("spark.driver.memory", "4g").getOrCreate()
    )
    fit_lda(spark.read.csv(sys.argv[1], header=True, multiLine=True, escape='"'))
    spark.stop()
