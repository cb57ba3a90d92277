"""The HTML page and the GeoJSON file. Private."""

from typing import Any


def report_html(
    document: dict[str, Any],
    hashtags: list[dict[str, Any]],
    run: dict[str, Any],
    evaluation: dict[str, Any],
) -> str:
    return ""


def events_geojson(document: dict[str, Any]) -> dict[str, Any]:
    return {}
