"""An event, as the rest of the program knows it. It becomes a dict only in events.json."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Event:
    """node: its position in the outline. docs/outputs.md gives the other fields."""

    node: int
    level: str
    round: int
    title: str
    label: str
    hashtags: list[str]
    words: list[str]
    word_scores: list[float]
    tweets: int
    authors: int | None
    time: dict[str, Any] | None
    where: dict[str, Any] | None
    location: dict[str, Any] | None
    confident: bool
    few_accounts: bool
    campaign: bool
    score: float
