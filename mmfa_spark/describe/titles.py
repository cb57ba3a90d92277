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
# To a title of so many telling words, a phrase is added if it says this much beside the first.
_WORTH_ADDING = {2: 0.04, 3: 0.12, 4: 0.35, 5: 0.6}
_PARTS = 3
# For each end at which a phrase is torn from a longer one.
_FRAGMENT = 0.6
# Words that begin with this many letters of another may be forms of it.
_STEM = 4
# A tweet with a link is most often a headline, which says what happened.
_HEADLINE = 1.5
# A phrase of so few words tells who or where, but not what. It may still be added to another.
_BRIEF = {1: 0.5, 2: 0.7, 3: 0.9}
# Telephone and account numbers.
_LONG_NUMBER = r"\d{5}|\d{3}-\d{3}"
_CANDIDATES = 120
# Many tweets are too short to show their language, so a word is grammar if this share say so.
_FILLER = 0.3
# A word stands alone only if it is a name, or if this share of the accounts used it.
_LONE = 0.12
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
    prose = samples.prose
    is_everyday = np.array([key in usage.grammar.everyday for key in prose.keys])[prose.words]
    worth, is_filler = _worth(samples, levels[0], usage, is_everyday)
    owners, starts, scores, fitness, lengths, widths, firsts, sizes = map(
        np.concatenate, zip(*_scored(samples, levels, worth, is_filler, is_everyday), strict=True)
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


def _worth(
    samples: Samples, words: Phrases, usage: Usage, is_everyday: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """What each word tells of its event, and whether it is mere grammar."""
    prose, uses = samples.prose, words.uses
    atoms, which = np.unique(prose.words[words.starts], return_inverse=True)
    keys = [prose.keys[atom] for atom in atoms.tolist()]
    is_filler = words.mean(samples.is_filler[uses]) >= _FILLER
    rarity = -np.log(np.array([usage.shares.get(key, 0) for key in keys])[which] + 1 / _RARE)
    # A character is about half a word, and a hashtag names a topic without saying what happened.
    part = np.where(prose.is_unspaced[words.starts], 0.4, 1)
    part *= 1 - 0.5 * words.mean(prose.is_hashtag[uses])
    part *= 1 - 0.75 * words.mean(prose.is_label[uses])
    part *= np.where(is_everyday[words.starts], 0.5, 1)
    told = np.maximum(rarity, 1) * part * (words.shares * words.breadths) ** 0.6 * ~is_filler
    worth, fillers = np.zeros(len(samples.terms)), np.zeros(len(samples.terms), bool)
    worth[uses] = np.repeat(told, words.sizes)
    fillers[uses] = np.repeat(is_filler, words.sizes)
    return worth, fillers


def _scored(
    samples: Samples,
    levels: Sequence[Phrases],
    worth: FloatArray,
    is_filler: BoolArray,
    is_everyday: BoolArray,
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
    is_name = ~prose.matching(r"^[\p{Ll}\d]") & ((gaps[:-1] < Gap.STOP) | prose.is_hashtag)
    numbers = np.append(0, np.cumsum(prose.matching(_LONG_NUMBER)))
    telling = np.append(0, np.cumsum(~is_everyday & ~is_filler))
    is_small = prose.matching(r"^\p{Ll}")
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
        is_whole &= ~is_filler[first] | (phrases.mean(ends[uses] * ~is_small[uses]) > 0.5)
        is_whole &= ~is_filler[last] | (
            (closes > 0.7) & (columns[last] > 1 - prose.is_unspaced[last])
        )
        if length == 1:
            is_whole &= (phrases.mean(is_name[uses]) > 0.5) | (phrases.shares >= _LONE)
        is_whole &= telling[last + 1] > telling[first]
        is_whole &= numbers[last + 1] == numbers[first]

        fitness = phrases.shares**_POPULARITY * (0.6 + 0.4 * opens) * (0.55 + 0.45 * closes)
        # A story is told by what its episodes have in common.
        fitness *= phrases.breadths**0.5
        fitness *= _HEADLINE ** phrases.mean(samples.has_link[uses])
        fitness *= _FRAGMENT ** _loose_ends(phrases, is_filler)
        fitness *= 0.75 ** (colons[last + 1] - colons[first + 1])
        fitness *= 1 - 0.6 * (hashtags[last + 1] - hashtags[first]) / length
        fitness *= np.minimum(_COMFORTABLE / width, 1) ** 0.5
        score = fitness * told[first] * _BRIEF.get(length, 1)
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


def _loose_ends(phrases: Phrases, is_filler: BoolArray) -> FloatArray:
    """At how many of its ends each phrase runs on: into one and the same telling word, or into
    an ellipsis."""
    gaps, terms = phrases.samples.prose.gaps, phrases.samples.terms
    first, after = phrases.uses, phrases.uses + phrases.length
    loose = phrases.mean(
        (gaps[after] <= Gap.SPACE) & (gaps[np.minimum(after + 1, len(terms))] == Gap.CUT)
    )
    for gap, beside in ((first, first - 1), (after, after % len(terms))):
        usual = np.repeat(terms[beside[phrases.bounds]], phrases.sizes)
        runs_on = (gaps[gap] <= Gap.SPACE) & (terms[beside] == usual) & ~is_filler[beside]
        loose += phrases.mean(runs_on) > 0.9
    return loose


def _since_last(terms: IntArray) -> IntArray:
    """How many words ago each word was last used."""
    order = np.argsort(terms, kind="stable")
    distances = np.full(len(terms), LONGEST)
    again = np.flatnonzero(np.diff(terms[order]) == 0)
    distances[order[again + 1]] = order[again + 1] - order[again]
    return distances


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
