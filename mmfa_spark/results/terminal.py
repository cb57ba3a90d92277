"""Results as text for a terminal."""

import unicodedata
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

_SHOWN = 25


def events_text(events: list[dict[str, Any]], ended: list[dict[str, Any]]) -> str:
    """The first events as a table, children under their parents."""
    is_tracked = bool(ended) or any(event["status"] != "new" for event in events)
    depths: dict[int | None, int] = {None: -1}
    for event in events:
        depths[event["id"]] = depths[event["parent"]] + 1
    # All top events come before any child.
    chosen = {e["id"] for e in sorted(events, key=lambda e: depths[e["id"]])[:_SHOWN]}
    rows = [("id", "event", "tweets", "authors", "when (UTC)", "where", "words", "")]
    for event in (event for event in events if event["id"] in chosen):
        notes = {
            "new": is_tracked and event["status"] == "new",
            "few accounts": event["few_accounts"],
            "faint": not event["confident"],
        }
        rows.append(
            (
                str(event["id"]),
                "  " * depths[event["id"]] + event["label"],
                f"{event['tweets']:,}",
                f"{event['authors']:,}" if event["authors"] else "",
                _when(event["time"]),
                _where(event["location"]),
                " ".join(event["words"][:3]),
                ", ".join(note for note, holds in notes.items() if holds),
            )
        )
    lines = [table(rows, right={0, 2, 3})]
    if len(events) > _SHOWN:
        lines.append(f"... and {len(events) - _SHOWN} more in events.json and the report.")
    if ended:
        lines.append("Ended: " + "; ".join(f"{e['id']} {e['label']}" for e in ended[:_SHOWN]))
    return "\n".join(lines)


def evaluation_text(evaluation: dict[str, Any], events: list[dict[str, Any]]) -> str:
    """Agreement with the labels, and the goodness of fit."""
    parts = [f"{len(set(evaluation['hashtags']['cluster']))} k-means clusters of the coefficients."]
    if found := evaluation["agreement"]:
        rows = [("", "Rand", "ARI", "NMI")]
        for title, key in (("strongest event", "strongest_event"), ("k-means", "k_means")):
            rand, ari, nmi = (f"{found[key][score]:.4f}" for score in ("rand", "ari", "nmi"))
            rows.append((title, rand, ari, nmi))
        parts.append(
            f"{found['labelled']} labelled hashtags in {found['events']} events, "
            f"{found['missing']} of them not in the result:\n{table(rows, right={1, 2, 3})}"
        )
    if evaluation["goodness_of_fit"]:
        labels = {event["id"]: event["label"] for event in events}
        rows = [("id", "event", "under the model", "each hashtag alone")]
        for fit in evaluation["goodness_of_fit"]:
            model, alone = _interval(fit["model"]), _interval(fit["alone"])
            rows.append((str(fit["event"]), labels[fit["event"]], model, alone))
        parts.append(
            f"Log-likelihood a geotag, with 95% intervals:\n{table(rows, right={0, 2, 3})}"
        )
    return "\n\n".join(parts)


def _interval(value: dict[str, Any]) -> str:
    bounds = "" if value["low"] is None else f" [{value['low']:.2f}, {value['high']:.2f}]"
    return f"{value['mean']:.2f}{bounds}"


def _when(time: dict[str, Any] | None) -> str:
    if time is None:
        return ""
    if time["kind"] == "standing":
        return "standing topic"
    first = datetime.fromisoformat(time["start"]).date()
    last = (datetime.fromisoformat(time["end"]) - timedelta(seconds=1)).date()
    if first == last:
        return str(first)
    return f"{first} to {last:%m-%d}" if first.year == last.year else f"{first} to {last}"


def _where(location: dict[str, Any] | None) -> str:
    if location is None:
        return ""
    is_near = location["scope"] in ("local", "regional")
    main = location["places"] if is_near and location["places"] else location["countries"]
    if not main:
        return location["scope"]
    return f"{location['scope']}: {main[0]['name']} {main[0]['share']:.0%}"


def table(rows: Sequence[Sequence[str]], right: set[int]) -> str:
    """Aligned columns, the first row their heading. Columns without values are left out."""
    shown = [at for at in range(len(rows[0])) if any(row[at] for row in rows[1:])]
    widths = {at: max(_width(row[at]) for row in rows) for at in shown}

    def cell(text: str, at: int) -> str:
        padding = " " * (widths[at] - _width(text))
        return padding + text if at in right else text + padding

    return "\n".join("  ".join(cell(row[at], at) for at in shown).rstrip() for row in rows)


def _width(text: str) -> int:
    """Columns on screen: two for a CJK character, none for a mark or a joiner."""
    visible = (c for c in text if unicodedata.category(c) not in ("Mn", "Me", "Cf"))
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in visible)
