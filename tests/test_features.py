from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import yaml
from chispa import assert_column_equality, assert_df_equality
from pyspark.sql import functions as F

from mmfa_spark import InputError, Settings
from mmfa_spark.features.filters import Funnel
from mmfa_spark.features.instances import hashtag_instances
from mmfa_spark.features.posts import distinct_posts
from mmfa_spark.features.stop_words import stop_words_among
from mmfa_spark.features.text import with_hashtags, with_tokens
from mmfa_spark.features.words import fold, words_in
from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import concatenate
from mmfa_spark.tweets import TWEET_SCHEMA
from mmfa_spark.tweets.hashtags import hashtags_in

NOON = datetime(2024, 6, 1, 12, tzinfo=UTC)
PARIS, SYDNEY = (48.9, 2.4), (-33.9, 151.2)


def tweet(text, author=None, place=(None, None), id=None, minute=0, retweet=False):
    return (id, NOON + timedelta(minutes=minute), author, text, *place, retweet)


def instances_of(spark, rows, **settings):
    table = spark.createDataFrame(rows, TWEET_SCHEMA)
    with hashtag_instances(table, Settings(**settings), Funnel()) as found:
        return found, concatenate(found.blocks.collect())


def test_every_case_of_twitters_conformance_file_passes(spark, shared):
    sections = yaml.safe_load((shared / "formats/twitter-text-extract.yml").read_bytes())["tests"]
    cases = [
        (
            case["text"],
            [tag if isinstance(tag, str) else tag["hashtag"] for tag in case["expected"]],
        )
        for name, section in sections.items()
        if name.startswith("hashtags")
        for case in section
    ]
    assert len(cases) == 76
    table = spark.createDataFrame(cases, "text string, expected array<string>")
    assert_column_equality(
        table.withColumn("found", hashtags_in(F.col("text"))), "found", "expected"
    )
    tokens = with_tokens(table).collect()
    assert [r.hashtags.split() for r in tokens] == [
        sorted({*map(fold, r.expected)}) for r in tokens
    ]


def test_hashtags_are_folded_and_counted_once(spark):
    cases = [
        ("#Café #CAFE\u0301 ＃ｃａｆé", ["café"]),
        ("#Straße #İstanbul #brand™", ["brand", "istanbul", "strasse"]),
        ("a#b &#39; #1 example.org/#page #️⃣", []),
        (None, []),
    ]
    table = spark.createDataFrame(cases, "text string, expected array<string>")
    assert_column_equality(with_hashtags(table, F.col("text"), "found"), "found", "expected")


def test_links_mentions_and_hashtags_are_not_words(spark):
    text = "RT @ann: Big waves, big @bob http://t.co/x1 bit.ly/abc #Surf 2024"
    found = with_tokens(spark.createDataFrame([(text,)], "text string"))
    expected = spark.createDataFrame([("surf", "big\nwaves")], "hashtags string, words string")
    assert_df_equality(found, expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Don't STOP 4u9525 I 12", ["don", "stop", "4u9525"]),
        ("𝓕𝓲𝓻𝓮 ❤️ Землетрясение! زلزال", ["fire", "землетрясение", "زلزال"]),
        ("भूकंप आया", ["भूकंप", "आया"]),
        ("東京で地震ニュースnow", ["now", "東京", "京で", "地震", "ニュース"]),
        ("น้ำท่วม", ["น้ําท่", "าท่ว", "ท่วม"]),
    ],
)
def test_any_script_is_split_into_words(text, words):
    assert words_in(text) == words


def test_a_foreign_stop_word_is_spared_where_its_language_is_absent(spark):
    english = {"the": 900, "war": 300, "fire": 200, "и": 2}
    german = dict.fromkeys(
        ["der", "die", "das", "und", "ist", "ein", "zu", "mit", "auf", "ich"], 200
    )
    assert stop_words_among(english) & english.keys() == {"the", "и"}
    assert stop_words_among(english | german) >= {"war", *german}


def test_repeated_ids_retweets_and_repeated_texts_count_once(spark):
    rows = [
        tweet("the river is over the", "a", id="10000000001"),
        tweet("the river is over the wall #flood", "a", PARIS, "10000000001"),
        tweet("the river is over #flood", "a", id="10000000001"),
        tweet("RT @a: The river is over the wall #flood", "b", SYDNEY, minute=-5, retweet=True),
        tweet("the river is over the wall! #Flood http://t.co/1", "c", SYDNEY, minute=5),
        tweet("wow #flood", "d", id="1"),
        tweet("wow #flood", "e", id="1"),
    ]
    posts = distinct_posts(spark.createDataFrame(rows, TWEET_SCHEMA))
    expected = [(PARIS[0], 4, 3), (None, 1, 1), (None, 1, 1)]
    assert_df_equality(
        posts.select("lat", "rows", "copies"),
        spark.createDataFrame(expected, "lat double, rows long, copies long"),
        ignore_row_order=True,
        ignore_nullable=True,
    )


def test_an_account_has_one_vote_and_a_hashtag_is_not_in_its_own_bag(spark):
    people = [tweet(f"the flood water p{n} #flood", f"p{n}", PARIS, minute=n) for n in range(9)]
    bot = [tweet(f"buy cheap b{n} #flood", "bot", SYDNEY, minute=n % 9) for n in range(1000)]
    others = [tweet(f"water o{n} rising #rain #flood #x{n} #y{n}", minute=n) for n in range(4)]
    found, block = instances_of(spark, people + bot + others)

    counts = found.hashtags
    assert counts.names == ["flood", "rain"]
    assert [counts.tweets.tolist(), counts.authors.tolist()] == [[1013, 4], [10, 0]]
    bags = [
        {word: round(float(n), 3) for word, n in zip(found.words, row, strict=True) if n}
        for row in block.counts["text"].toarray()
    ]
    assert bags[0] == {"water": 11, "buy": 1, "cheap": 1, "rising": 2, "rain": 2}
    assert bags[1] == {"water": 2, "rising": 2, "flood": 2}
    expected = 9 * sphere.unit_vectors(*PARIS) + sphere.unit_vectors(*SYDNEY)
    assert block.geo_sum == pytest.approx(np.array([expected, (0, 0, 0)]))
    assert block.geo_count == pytest.approx([10, 0])
    assert block.counts["time"].sum(axis=1) == pytest.approx(2 * block.support)
    assert sum(found.volume) == 1013


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"min_tweets": 5}, "No hashtags are left after --min-tweets 5.* 2 hashtags in those"),
        ({"min_locations": 1}, "after --min-locations 1.* 1 hashtags after --min-authors 1"),
        ({"geotagged_only": True}, "No tweets are left after --geotagged-only"),
        ({"min_word_tweets": 9}, "No words are left after --min-word-tweets 9.* 8 words in"),
        ({"modalities": ("geo",)}, "--modalities geo leaves nothing to fit"),
    ],
)
def test_a_filter_that_empties_the_data_is_named_with_the_counts(spark, settings, message):
    rows = [tweet(f"river level n{n} #flood") for n in range(3)] + [tweet("sun #beach")]
    with pytest.raises(InputError, match=message):
        instances_of(spark, rows, **settings)
