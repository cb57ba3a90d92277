"""An event's title: the shared phrase that holds most of what is special to it.

Where people wrote in words of their own, no long phrase is shared, and a few short ones are joined.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import regex

from mmfa_spark.describe.phrases import Phrases, Samples, Usage
from mmfa_spark.describe.prose import Gap
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

SEPARATOR = " · "
# In words, of which a script without spaces has one for each character; and in columns of a screen.
LONGEST, WIDEST = 32, 90
# Up to this width, length costs a title nothing.
_COMFORTABLE = 60
# A word is no more telling for being rarer than one in this many tweets.
_RARE = 1000
# A phrase that 16 times as many accounts used is worth twice as much.
_POPULARITY = 0.2
# Another phrase is added if it says this much, beside what the title has, and the title is short.
_WORTH_ADDING, _SHORT, _PARTS = 0.15, 4, 3
_CANDIDATES = 60
# Japanese writes its grammar in Hiragana.
_GRAMMAR = regex.compile(r"\p{Hiragana}|&")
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
    worth, is_filler = _worth(samples, levels[0], usage)
    owners, starts, scores, fitness, lengths, widths, firsts, sizes = map(
        np.concatenate, zip(*_scored(samples, levels, worth, is_filler), strict=True)
    )
    order = np.lexsort((starts, lengths, -scores.round(9), owners))
    found = {}
    for group in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else ():
        best = group[:_CANDIDATES]
        columns = (values[best].tolist() for values in (fitness, lengths, widths, firsts, sizes))
        candidates = [
            _Candidate(fit, length, width, levels[length - 1].uses[first : first + size])
            for fit, length, width, first, size in zip(*columns, strict=True)
        ]
        parts = [_spelled(samples, part) for part in _chosen(samples, candidates, worth)]
        found[int(samples.events[owners[best[0]]])] = SEPARATOR.join(parts)
    return found


def _worth(samples: Samples, words: Phrases, usage: Usage) -> tuple[FloatArray, BoolArray]:
    """What each word tells of its event, and whether it is mere grammar."""
    prose = samples.prose
    atoms, which = np.unique(prose.words[words.starts], return_inverse=True)
    keys = [prose.keys[atom] for atom in atoms.tolist()]
    is_filler = np.array([_is_filler(key, usage) for key in keys], bool)[which]
    rarity = -np.log(np.array([usage.shares.get(key, 0) for key in keys])[which] + 1 / _RARE)
    # A character is about half a word, and a hashtag names a topic without saying what happened.
    part = np.where(prose.is_unspaced[words.starts], 0.4, 1)
    part *= 1 - 0.5 * words.mean(prose.is_hashtag[words.uses])
    told = np.maximum(rarity, 1) * part * words.shares**0.6 * ~is_filler
    worth, fillers = np.zeros(len(samples.terms)), np.zeros(len(samples.terms), bool)
    worth[words.uses] = np.repeat(told, words.sizes)
    fillers[words.uses] = np.repeat(is_filler, words.sizes)
    return worth, fillers


def _is_filler(key: str, usage: Usage) -> bool:
    if len(key) > 1:
        return key in usage.stop_words
    return (key < "\u0e00" and key.isalpha()) or bool(_GRAMMAR.match(key))


def _scored(
    samples: Samples, levels: Sequence[Phrases], worth: FloatArray, is_filler: BoolArray
) -> list[tuple[np.ndarray, ...]]:
    """For each length, the phrases that could stand in a title: their event, first word, score,
    fitness, length, width, and where their uses begin and how many they are."""
    prose = samples.prose
    gaps = prose.gaps
    columns = np.array([len(atom) for atom in prose.atoms])[prose.words]
    edges = np.append(0, np.cumsum(np.where(prose.is_unspaced, 2 * columns, columns + 1)))
    colons = np.append(0, np.cumsum(gaps == Gap.COLON))
    hashtags = np.append(0, np.cumsum(prose.is_hashtag))
    # How surely a clause ends at each gap.
    ends = np.select(
        [gaps >= Gap.COLON, gaps == Gap.COMMA, np.append(prose.is_hashtag, False)], [1, 0.6, 0.4]
    )
    since_last = _since_last(samples.terms)
    told = np.zeros(len(worth))
    found = []
    for phrases in levels:
        length, uses, first = phrases.length, phrases.uses, phrases.starts
        last = first + length - 1
        # A word that is already in the phrase adds nothing.
        told[uses] += worth[uses + length - 1] * (since_last[uses + length - 1] >= length)
        opens, closes = phrases.mean(ends[uses]), phrases.mean(ends[uses + length])
        width = edges[last + 1] - edges[first]
        is_whole = (gaps[first] > Gap.GLUE) & (gaps[last + 1] > Gap.GLUE)
        is_whole &= (~is_filler[first] | (opens > 0.5)) & (~is_filler[last] | (closes > 0.7))

        fitness = phrases.shares**_POPULARITY * (0.6 + 0.4 * opens) * (0.55 + 0.45 * closes)
        fitness *= 0.75 ** (colons[last + 1] - colons[first + 1])
        fitness *= 1 - 0.6 * (hashtags[last + 1] - hashtags[first]) / length
        fitness *= np.minimum(_COMFORTABLE / width, 1) ** 0.5
        score = fitness * told[first]
        kept = np.flatnonzero(is_whole & (width <= WIDEST) & (score > 0))
        values = (
            first,
            score,
            fitness,
            np.full(len(first), length),
            width,
            phrases.bounds,
            phrases.sizes,
        )
        found.append((samples.owners[first[kept]], *(value[kept] for value in values)))
    return found


def _since_last(terms: IntArray) -> IntArray:
    """How many words ago each word was last used."""
    order = np.argsort(terms, kind="stable")
    distances = np.full(len(terms), LONGEST)
    again = np.flatnonzero(np.diff(terms[order]) == 0)
    distances[order[again + 1]] = order[again + 1] - order[again]
    return distances


def _chosen(samples: Samples, candidates: list[_Candidate], worth: FloatArray) -> list[_Candidate]:
    """The best phrase, and while the title is short, those that add most to it."""

    def words(candidate: _Candidate) -> dict[int, float]:
        span = slice(candidate.uses[0], candidate.uses[0] + candidate.length)
        pairs = zip(samples.terms[span].tolist(), worth[span].tolist(), strict=True)
        return {term: value for term, value in pairs if value}

    parts, said = [candidates[0]], words(candidates[0])
    needed = _WORTH_ADDING * candidates[0].fitness * sum(said.values())
    short = _SHORT * (2 if samples.prose.is_unspaced[parts[0].uses[0]] else 1)
    if len(said) >= short:
        return parts
    others = [(candidate, words(candidate)) for candidate in candidates[1:]]
    while len(said) < short and len(parts) < _PARTS:
        room = WIDEST - sum(part.width + len(SEPARATOR) for part in parts)
        gains = [
            other.fitness * sum(-value if term in said else value for term, value in its.items())
            if other.width <= room
            else 0
            for other, its in others
        ]
        if not gains or max(gains) < needed:
            break
        part, its = others[gains.index(max(gains))]
        parts.append(part)
        said |= its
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
    return text
