"""The events for GIS tools."""

from typing import Any

from mmfa_spark.report.frames import busiest_point

_LISTED = 20


def events_geojson(document: dict[str, Any]) -> dict[str, Any]:
    """An RFC 7946 feature for each event: a point at its busiest area, or no geometry."""
    return {"type": "FeatureCollection", "features": [_feature(e) for e in document["events"]]}


def _feature(event: dict[str, Any]) -> dict[str, Any]:
    time, location = event["time"] or {}, event["location"] or {}
    point = busiest_point(location) if location else None
    town = (location.get("places") or [{}])[0]
    copied = ("id", "parent", "round", "label", "status", "tweets", "authors")
    return {
        "type": "Feature",
        "id": event["id"],
        "geometry": point and {"type": "Point", "coordinates": [point[1], point[0]]},
        # Flat, and the same for every feature, since GIS tools read these as a table.
        "properties": {
            **{key: event[key] for key in (*copied, "confident", "few_accounts")},
            "hashtags": " ".join(event["hashtags"][:_LISTED]),
            "words": " ".join(event["words"][:_LISTED]),
            **{key: time.get(key) for key in ("kind", "start", "peak", "end", "burstiness")},
            **{key: location.get(key) for key in ("scope", "share", "spread_km", "accounts")},
            "place": town.get("name"),
            "country": town.get("country"),
        },
    }
