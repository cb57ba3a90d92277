"""What every view of a result says of an event, whichever format the result has."""

from typing import Any

Event = dict[str, Any]

# Fewer accounts than this would give one of them away, as in describe/places.py.
_MIN_ACCOUNTS = 3


def title(event: Event) -> str:
    return event.get("title") or event["label"] or f"Event {event['id']}"


def is_episode(event: Event) -> bool:
    return event.get("level") == "episode"


def busiest_point(location: dict[str, Any] | None) -> tuple[float, float] | None:
    """(lat, lon) of the area that most accounts tweeted from, if enough of them are there."""
    # The share is rounded to three decimals.
    if not location or (location["share"] + 0.0005) * location["accounts"] < _MIN_ACCOUNTS:
        return None
    return location["lat"], location["lon"]


def place(event: Event) -> dict[str, Any] | None:
    """The `name`, `lat`, `lon`, `kind` and `source` of the place to show an event at.

    Format 1 has no `where`. There an event that was tweeted from one area is shown at that area,
    with the source "accounts".
    """
    if "where" in event:
        where = event["where"]
        return where and {
            "name": _full_name(where),
            "kind": where.get("kind", "town"),
            **{key: where[key] for key in ("lat", "lon", "source")},
        }
    location = event["location"]
    point = busiest_point(location)
    if point is None or location["scope"] not in ("local", "regional"):
        return None
    if location["scope"] == "local" and location["places"]:
        town = location["places"][0]
        name = f"{town['name']}{' area' if town['share'] < 0.5 else ''}, {town['country']}"
    else:
        name = location["countries"][0]["name"] if location["countries"] else "One area"
    return {"name": name, "kind": "town", "lat": point[0], "lon": point[1], "source": "accounts"}


def place_name(event: Event) -> str:
    """The place in a few words, or "". For format 1, also of an event tweeted from all over."""
    if found := place(event):
        return found["name"]
    if "where" in event or not event["location"]:
        return ""
    countries = event["location"]["countries"]
    for count, enough in ((1, 0.6), (2, 0.7)):
        if sum(country["share"] for country in countries[:count]) >= enough:
            return " and ".join(country["name"] for country in countries[:count])
    return "Worldwide" if event["location"]["scope"] == "global" else "Scattered places"


def _full_name(where: dict[str, Any]) -> str:
    """Such as "Napa, California, United States"; Lisbon in Lisbon is said once."""
    parts = (where.get(key) for key in ("name", "region", "country"))
    return ", ".join(dict.fromkeys(filter(None, parts)))


def leading(events: list[Event], count: int) -> list[Event]:
    """The `count` events that matter most, in their reading order. None lacks its parent."""
    by_id = {event["id"]: event for event in events}
    kept: set[int] = set()
    for event in sorted(events, key=standing):
        line = []
        while event and event["id"] not in kept:
            line.append(event["id"])
            event = by_id.get(event["parent"], {})
        if len(kept) + len(line) <= count:
            kept.update(line)
    return [event for event in events if event["id"] in kept]


def standing(event: Event) -> tuple[bool, bool, bool, float]:
    """A key that sorts events from anywhere in the tree, the most notable first."""
    is_topic = not event.get("happened", True)
    return bool(event.get("campaign")), not event["confident"], is_topic, -event["score"]
