"""An event's title: the shared phrase that holds most of what is special to it.

Where people wrote in words of their own, no long phrase is shared, and a few short ones are joined.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import regex

from mmfa_spark.describe.phrases import Phrases, Samples, Usage
from mmfa_spark.describe.scoring import WIDEST, Scorer
from mmfa_spark.model.blocks import FloatArray, IntArray

SEPARATOR = " · "
_PARTS, _CANDIDATES = 3, 80
# To a title of so many telling words, a phrase is added if it says this much beside the first.
_WORTH_ADDING = {2: 0.04, 3: 0.12, 4: 0.35, 5: 0.6}
# Words that begin with this many letters of another may be forms of it.
_STEM = 4
_ONE_WORD_HASHTAG = regex.compile(r"[#＃](?=\p{Lu}?\p{Ll}+\b|\p{Lu}+\b|\p{Lo})")


class _Candidate(NamedTuple):
    """fitness: what the worth of its words is multiplied by. uses: the first word of each use."""

    fitness: float
    length: int
    width: int
    uses: IntArray


def titles(samples: Samples, levels: Sequence[Phrases], usage: Usage) -> dict[int, str]:
    """The title of each event that has any shared phrase. levels: those of each length."""
    if not levels:
        return {}
    scorer = Scorer(samples, levels[0], usage)
    starts, scores, *columns = scorer.scores(levels)
    owners = samples.owners[starts]
    order = np.lexsort((starts, columns[1], -scores.round(9), owners))
    found = {}
    for group in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
        best = zip(*(values[group[:_CANDIDATES]].tolist() for values in columns), strict=True)
        candidates = [
            _Candidate(fitness, length, width, levels[length - 1].uses[first : first + size])
            for fitness, length, width, first, size in best
        ]
        parts = [_spelled(samples, part) for part in _chosen(samples, candidates, scorer.worth)]
        found[int(samples.events[owners[group[0]]])] = SEPARATOR.join(parts)
    return found


def _chosen(samples: Samples, candidates: list[_Candidate], worth: FloatArray) -> list[_Candidate]:
    """The best phrase, and those that add most to it."""
    prose = samples.prose

    def keys(candidate: _Candidate) -> list[str]:
        span = prose.words[candidate.uses[0] :][: candidate.length]
        return [prose.keys[atom] for atom in span.tolist()]

    def words(candidate: _Candidate) -> dict[str, float]:
        values = worth[candidate.uses[0] :][: candidate.length].tolist()
        return {key: value for key, value in zip(keys(candidate), values, strict=True) if value}

    def is_said(key: str) -> bool:
        """Also as a hashtag, or with another ending."""
        stem = key[: max(len(key) - 2, _STEM)]
        return key in said or f"{key}s" in said or (len(key) >= _STEM and stem in letters)

    parts, said, letters = [candidates[0]], words(candidates[0]), "".join(keys(candidates[0]))
    score = candidates[0].fitness * sum(said.values())
    per_word = 2 if prose.is_unspaced[parts[0].uses[0]] else 1
    others = [(candidate, words(candidate)) for candidate in candidates[1:]]
    while len(parts) < _PARTS:
        room = WIDEST - sum(part.width + len(SEPARATOR) for part in parts)
        others = [pair for pair in others if pair[0].width <= room]
        gains = [
            other.fitness * sum(-value if is_said(key) else value for key, value in its.items())
            for other, its in others
        ]
        needed = np.interp(len(said) / per_word, [*_WORTH_ADDING], [*_WORTH_ADDING.values()])
        if not gains or max(gains) < score * needed:
            break
        part, its = others[gains.index(max(gains))]
        parts.append(part)
        said, letters = said | its, f"{letters} {''.join(keys(part))}"
    return parts


def _spelled(samples: Samples, phrase: _Candidate) -> str:
    """The phrase as most wrote it; of equals, in the calmest letters."""
    spellings = Counter(samples.prose.text(use, phrase.length) for use in phrase.uses[:12].tolist())
    text = max(
        spellings,
        key=lambda text: (not text.isupper(), spellings[text], not text.islower(), -len(text)),
    )
    return " ".join(_paired(_ONE_WORD_HASHTAG.sub("", text) if phrase.length > 1 else text).split())


def _paired(text: str) -> str:
    """The text without a quotation mark whose fellow fell outside it."""
    for opening, closing in ("“”", "«»", "「」", "『』"):
        if text.count(opening) != text.count(closing):
            text = text.replace(opening, " ").replace(closing, " ")
    if text.count('"') % 2:
        text = text.replace('"', "")
    opened = regex.findall(r"(?<!\w)['‘](?=\w)", text)
    if len(opened) > len(regex.findall(r"(?<=\S)['’](?!\w)", text)):
        text = regex.sub(r"(?<!\w)['‘](?=\w)", "", text)
    elif not opened:
        text = regex.sub(r"(?<=[^\Wsn])['’](?= )", "", text) if text.isascii() else text
    return text
