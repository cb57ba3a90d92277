"""NodeXL's sheet of edges, in which a tweet has a row for each account that it mentions."""

from mmfa_spark.tweets.layouts.layout import Json, Post, Table


def _mended(post: Post, cells: Json) -> Post:
    # "Retweet", or "MentionsInRetweet". Early versions had neither, and left it to the text.
    is_retweet = "retweet" in str(cells.get("relationship")).lower()
    return post._replace(is_retweet=is_retweet or post.is_retweet, offset="+00:00")


TABLE = Table(
    "NodeXL",
    "vertex1 vertex2",
    {
        # Its `ID` is the row's number.
        "id": "importedid tweetid unifiedtwitterid",
        "created_at": "tweetdate relationshipdate date",
        "author": "vertex1",
    },
    mended=_mended,
    keys="relationship",
)
