"""Made-up tweets, written the way that each tool writes them."""

import csv
import io
import json
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from mmfa_spark.tweets import ReadOptions
from mmfa_spark.tweets.decode.files import Source, read_file
from mmfa_spark.tweets.rows.tally import Tally


class Tweet(NamedTuple):
    id: str | None
    seconds: int | None
    author: str | None
    text: str
    lat: float | None
    lon: float | None
    is_retweet: bool = False

    @property
    def time(self):
        return datetime.fromtimestamp(self.seconds, UTC)

    @property
    def escaped(self):
        return self.text.replace("&", "&amp;").replace("<", "&lt;")

    @property
    def located(self):
        return self.lat is not None


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


_TEXTS = [
    ("2014-08-03T09:05", "Café closed; street flooded, again #flood", 42.33, -83.05),
    ("2014-08-11T23:59", 'She said "run"\n#flood & <mud>', None, None),
    ("2014-08-24T10:20", "Everything shook #quake #Napa", 38.3, -122.29),
    ("2014-08-25T00:00", "RT @ana: Everything shook #quake", None, None),
    ("2014-08-25T12:30", "Ferry is late #harbour", -33.86, 151.21),
]
TWEETS = [
    Tweet(str(503456789012345671 + i), at(time), str(71 + i % 3), text, lat, lon, text[:2] == "RT")
    for i, (time, text, lat, lon) in enumerate(_TEXTS)
]


def many(count, start=0):
    """Tweets ten minutes apart, from the first of August."""
    first = at("2014-08-01")
    return [
        Tweet(
            str(503456789000000001 + i), first + 600 * i, str(i % 50), f"n{i} #t{i % 7}", 4.5, 9.5
        )
        for i in range(start, start + count)
    ]


def decode(data, **options):
    """The tweets and the tally of a file with these bytes."""
    data = data.encode() if isinstance(data, str) else data
    *rows, last = read_file(io.BytesIO(data), Source("f", len(data)), ReadOptions(**options))
    return sorted((Tweet(*row[:7]) for row in rows), key=lambda t: t.id or ""), Tally.loads(
        last[-1]
    )


def collected(reading):
    rows = [row.values() for table in reading.tweets.collect() for row in table.to_pylist()]
    return sorted((Tweet(*list(row)[:7]) for row in rows), key=lambda t: t.id)


def api_time(t):
    return f"{t.time:%a %b %d %H:%M:%S +0000 %Y}"


def iso(t):
    return f"{t.time:%Y-%m-%dT%H:%M:%S}.000Z"


def v1(t):
    return {
        "created_at": api_time(t),
        "id": int(t.id),
        "id_str": t.id,
        "text": t.escaped[:12] + "…",
        "extended_tweet": {"full_text": t.escaped},
        "user": {"id_str": t.author, "location": "48.85, 2.35"},
        "geo": {"type": "Point", "coordinates": [t.lat, t.lon]} if t.located else None,
        "coordinates": {"type": "Point", "coordinates": [t.lon, t.lat]} if t.located else None,
        "place": None,
    }


def v1_rest(t):
    kept = {k: v for k, v in v1(t).items() if k not in ("text", "extended_tweet", "coordinates")}
    return kept | {"full_text": t.escaped}


def gnip(t):
    return {
        "id": f"tag:search.twitter.com,2005:{t.id}",
        "verb": "share" if t.is_retweet else "post",
        "postedTime": iso(t),
        "actor": {"id": f"id:twitter.com:{t.author}"},
        "body": t.escaped[:12],
        "long_object": {"body": t.escaped},
    } | ({"geo": {"type": "Point", "coordinates": [t.lat, t.lon]}} if t.located else {})


def v2(t):
    point = {"coordinates": {"type": "Point", "coordinates": [t.lon, t.lat]}}
    plain = {"id": t.id, "created_at": iso(t), "author_id": t.author, "text": t.escaped}
    return plain | ({"geo": point} if t.located else {})


def snscrape(t):
    return {
        "date": t.time.isoformat(),
        "rawContent": t.escaped,
        "id": int(t.id),
        "user": {"id": int(t.author), "location": "Paris"},
        "coordinates": {"longitude": t.lon, "latitude": t.lat} if t.located else None,
    }


def mongo(t):
    changed = {"id": {"$numberLong": t.id}, "created_at": {"$date": t.seconds * 1000}}
    return {"_id": {"$oid": "53f9"}} | v1(t) | changed | {"id_str": None}


def plain(t):
    return {
        "id": t.id,
        "created_at": iso(t),
        "user_id": t.author,
        "text": t.text,
        "lat": t.lat,
        "lon": t.lon,
    }


def feature(t):
    point = {"type": "Point", "coordinates": [t.lon, t.lat]} if t.located else None
    properties = {k: v for k, v in plain(t).items() if k not in ("lat", "lon")}
    return {"type": "Feature", "geometry": point, "properties": properties}


def hydrator(t):
    return {
        "coordinates": f"{t.lon},{t.lat}" if t.located else "",
        "created_at": api_time(t),
        "id": t.id,
        "place": "Somewhere, 12",
        "retweet_id": "5" if t.is_retweet else "",
        "retweet_screen_name": "",
        "text": t.escaped,
        "tweet_url": "",
        "user_id": t.author,
        "user_screen_name": "someone",
    }


def twarc_csv(t):
    return {
        "id": t.id,
        "conversation_id": t.id,
        "referenced_tweets.retweeted.id": "5" if t.is_retweet else "",
        "author_id": t.author,
        "created_at": iso(t),
        "text": t.escaped.replace("\n", "\\n"),
        "public_metrics.retweet_count": 3,
        "geo.coordinates.coordinates": [t.lon, t.lat] if t.located else "",
    }


def twint(t):
    local = t.time + timedelta(hours=5.5)
    return {
        "id": t.id,
        "conversation_id": t.id,
        "created_at": f"{local:%Y-%m-%d %H:%M:%S} IST",
        "timezone": "+0530",
        "user_id": t.author,
        "place": {"type": "Point", "coordinates": [t.lat, t.lon]} if t.located else "",
        "tweet": t.text,
        "retweet": t.is_retweet,
        "geo": "48.85,2.35,10km",
    }


def rtweet(t):
    return {
        "user_id": f"x{t.author}",
        "status_id": f"x{t.id}",
        "created_at": f"{t.time:%Y-%m-%d %H:%M:%S}",
        "screen_name": "someone",
        "text": t.escaped,
        "is_retweet": str(t.is_retweet).upper(),
        "geo_coords": f"{t.lat} {t.lon}" if t.located else "NA NA",
        "coords_coords": f"{t.lon} {t.lat}" if t.located else "NA NA",
        "bbox_coords": "NA NA NA NA NA NA NA NA",
        "location": "48.85, 2.35",
    }


def kaggle(t):
    return {
        "tweet_id": t.id,
        "user_name": t.author,
        "user_location": "48.85, 2.35",
        "user_created": "2009-01-01 00:00:00",
        "text": str(t.text.encode()),
        "tweet_coord": [t.lat, t.lon] if t.located else [0.0, 0.0],
        "tweet_created": f"{t.time - timedelta(hours=8):%Y-%m-%d %H:%M:%S} -0800",
    }


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def table(records, **dialect):
    records, text = list(records), io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), **dialect)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def each(layout, tweets=TWEETS):
    return [layout(tweet) for tweet in tweets]


def _row_a_line(records):
    return "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n"


LAYOUTS = {
    "v1.1 stream": lines(each(v1)),
    "v1.1 REST": lines(each(v1_rest)),
    "v1.1 search page": json.dumps({"statuses": each(v1_rest), "search_metadata": {}}),
    "GNIP": lines(each(gnip)),
    "v2 pages": lines(
        {"data": each(v2, part), "meta": {"n": 1}} for part in (TWEETS[:2], TWEETS[2:])
    ),
    "v2 stream": lines({"data": v2(t), "matching_rules": [{"id": "1"}]} for t in TWEETS),
    "v2 flattened": lines(each(v2)),
    "snscrape": lines(each(snscrape)),
    "MongoDB": lines(each(mongo)),
    "Elasticsearch": lines({"_index": "t", "_id": "9", "_source": v1(t)} for t in TWEETS),
    "CouchDB": json.dumps({"rows": [{"key": 1, "doc": v1(t)} for t in TWEETS]}, indent=1),
    "JSON in a string": lines({"offset": 1, "value": json.dumps(v1(t))} for t in TWEETS),
    "JSON in a cell": table({"row": 1, "payload": json.dumps(v1(t))} for t in TWEETS),
    "array": json.dumps(each(v1)),
    "pretty array": json.dumps(each(v1), indent=2),
    "array, a row a line": _row_a_line(each(v1)),
    "pretty objects": "".join(json.dumps(record, indent=2) for record in each(gnip)),
    "flat JSON": lines(each(plain)),
    "GeoJSON": json.dumps({"type": "FeatureCollection", "features": each(feature)}),
    "CSV": table(each(plain)),
    "TSV": table(each(plain), delimiter="\t"),
    "Hydrator": table(each(hydrator)),
    "twarc-csv": table(each(twarc_csv)),
    "twint": table(each(twint)),
    "twint JSON": lines(each(twint)),
    "rtweet": table(each(rtweet), quoting=csv.QUOTE_ALL),
    "Kaggle": table(each(kaggle)),
    "v1.1 through pandas": table(each(v1_rest)),
}
