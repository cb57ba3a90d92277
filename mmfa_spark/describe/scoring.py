"""How well each shared phrase would do as a title: the worth of its words, times its fitness."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmfa_spark.describe.phrases import Phrases, Samples, Usage
from mmfa_spark.describe.prose import Gap, Prose
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

# In words, of which a script without spaces has one for each character; and in columns of a screen.
LONGEST, WIDEST = 32, 90
# Up to this width, length costs a title nothing.
_COMFORTABLE = 60
# A word is no more telling for being rarer than one in this many tweets.
_RARE = 1000
# A phrase that 32 times as many accounts used is worth twice as much.
_POPULARITY = 0.2
# In a story, wording of a smaller share of the accounts than this is a stray.
_STRAY = 0.012
# For each end at which a phrase is torn from a longer one.
_FRAGMENT = 0.6
# A tweet with a link is most often a headline, which says what happened.
_HEADLINE = 1.5
# A phrase of so few telling words says who or where, but not what. It may still be added.
_BRIEF = {1: 0.5, 2: 0.75, 3: 1.0}
# Many tweets are too short to show their language, so a word is grammar if this share say so.
_FILLER = 0.3
# A word stands alone only if it is a name, or if this share of the accounts used it.
_LONE = 0.12
# Telephone and account numbers.
_LONG_NUMBER = r"\d{5}|\d{3}-\d{3}"


class Scores(NamedTuple):
    """For each phrase that could stand in a title.

    starts: the first word of one use. bounds, sizes: where its uses are in its `Phrases`.
    """

    starts: IntArray
    scores: FloatArray
    fitness: FloatArray
    lengths: IntArray
    widths: IntArray
    bounds: IntArray
    sizes: IntArray


class Scorer:
    """worth: what each word tells of its event. words: the phrases of one word."""

    def __init__(self, samples: Samples, words: Phrases, usage: Usage) -> None:
        prose = samples.prose
        gaps, is_hashtag = prose.gaps, prose.is_hashtag
        is_everyday = np.array([key in usage.grammar.everyday for key in prose.keys])[prose.words]
        self._prose = prose
        self._is_filler = _spread(words, words.mean(samples.is_filler[words.uses]) >= _FILLER)
        self.worth = _spread(words, _worth(words, usage, is_everyday)) * ~self._is_filler
        self._is_lower = prose.matching(r"^\p{Ll}")
        self._is_name = ~prose.matching(r"^[\p{Ll}\d]") & ((gaps[:-1] < Gap.STOP) | is_hashtag)
        # How surely a clause ends at each gap.
        cases = [gaps >= Gap.COLON, gaps == Gap.COMMA, np.append(is_hashtag, False)]
        self._ends = np.select(cases, [1, 0.6, 0.4])
        self._columns = _columns(prose)
        # Running sums, so that a phrase's is a difference.
        self._widths, self._colons, self._hashtags, self._numbers, self._telling = (
            np.append(0, np.cumsum(values))
            for values in (
                self._columns,
                gaps[1:] == Gap.COLON,
                is_hashtag,
                prose.matching(_LONG_NUMBER),
                (~is_everyday & ~self._is_filler) * np.where(prose.is_unspaced, 0.5, 1),
            )
        )

    def scores(self, levels: Sequence[Phrases]) -> Scores:
        """levels: the phrases of each length."""
        since_last, told = _since_last(levels[0].samples.terms), np.zeros(len(self.worth))
        found = []
        for phrases in levels:
            length, first, last = phrases.length, phrases.starts, phrases.uses + phrases.length - 1
            # A word that is already in the phrase adds nothing.
            told[phrases.uses] += self.worth[last] * (since_last[last] >= length)
            widths = self._widths[first + length] - self._widths[first]
            fitness = self._fitness(phrases) * np.minimum(_COMFORTABLE / widths, 1) ** 0.5
            telling = self._telling[first + length] - self._telling[first]
            scores = fitness * told[first] * np.interp(telling, [*_BRIEF], [*_BRIEF.values()])
            kept = self._is_whole(phrases) & (widths <= WIDEST) & (scores > 0)
            lengths = np.full(len(first), length)
            columns = (first, scores, fitness, lengths, widths, phrases.bounds, phrases.sizes)
            found.append([values[kept] for values in columns])
        return Scores(*map(np.concatenate, zip(*found, strict=True)))

    def _is_whole(self, phrases: Phrases) -> BoolArray:
        """Grammar may only open a sentence or close one, and something must be said."""
        gaps, uses, first = self._prose.gaps, phrases.uses, phrases.starts
        after, last = first + phrases.length, first + phrases.length - 1
        opens = phrases.mean(self._ends[uses] * ~self._is_lower[uses]) > 0.5
        closes = phrases.mean(self._ends[uses + phrases.length]) > 0.7
        is_letter = (self._columns[last] == 2) & ~self._prose.is_unspaced[last]
        found = (gaps[first] > Gap.GLUE) & (gaps[after] > Gap.GLUE)
        found &= (~self._is_filler[first] | opens) & (~self._is_filler[last] | closes & ~is_letter)
        found &= self._telling[after] > self._telling[first]
        found &= self._numbers[after] == self._numbers[first]
        if phrases.length == 1:
            found &= (phrases.mean(self._is_name[uses]) > 0.5) | (phrases.shares >= _LONE)
        return found

    def _fitness(self, phrases: Phrases) -> FloatArray:
        length, uses, first = phrases.length, phrases.uses, phrases.starts
        opens, closes = phrases.mean(self._ends[uses]), phrases.mean(self._ends[uses + length])
        colons = self._colons[first + length - 1] - self._colons[first]
        hashtags = self._hashtags[first + length] - self._hashtags[first]
        fitness = phrases.shares**_POPULARITY * (0.6 + 0.4 * opens) * (0.55 + 0.45 * closes)
        # A story is told by what its episodes have in common, and not by one stray headline.
        is_story = phrases.samples.part_weights[phrases.samples.parts[first]] < 1
        fitness *= np.minimum(phrases.shares / _STRAY, 1) ** (0.4 * is_story)
        fitness *= phrases.breadths**0.5
        fitness *= _HEADLINE ** phrases.mean(phrases.samples.has_link[uses])
        fitness *= _FRAGMENT ** self._loose_ends(phrases)
        return fitness * 0.75**colons * (1 - 0.6 * hashtags / length)

    def _loose_ends(self, phrases: Phrases) -> FloatArray:
        """At how many of its ends each phrase runs on: into one and the same telling word, or into
        an ellipsis."""
        gaps, terms = self._prose.gaps, phrases.samples.terms
        first, after = phrases.uses, phrases.uses + phrases.length
        is_cut = gaps[np.minimum(after + 1, len(terms))] == Gap.CUT
        loose = phrases.mean((gaps[after] <= Gap.SPACE) & is_cut)
        for gap, beside in ((first, first - 1), (after, after % len(terms))):
            is_same = terms[beside] == np.repeat(terms[beside[phrases.bounds]], phrases.sizes)
            loose += (
                phrases.mean((gaps[gap] <= Gap.SPACE) & is_same & ~self._is_filler[beside]) > 0.9
            )
        return loose


def _worth(words: Phrases, usage: Usage, is_everyday: BoolArray) -> FloatArray:
    """Of each shared word: high if it is common in its event, and rare in the archive."""
    prose = words.samples.prose
    atoms, which = np.unique(prose.words[words.starts], return_inverse=True)
    shares = np.array([usage.shares.get(prose.keys[atom], 0) for atom in atoms.tolist()])
    rarity = np.maximum(-np.log(shares[which] + 1 / _RARE), 1)
    # A character is about half a word. A hashtag, and the place that an app adds, name a topic
    # without saying what happened.
    part = np.where(prose.is_unspaced[words.starts], 0.4, 1)
    part *= 1 - 0.5 * words.mean(prose.is_hashtag[words.uses])
    part *= 1 - 0.85 * words.mean(prose.is_label[words.uses])
    part *= np.where(is_everyday[words.starts], 0.5, 1)
    return rarity * part * (words.shares * words.breadths) ** 0.6


def _spread(words: Phrases, values: np.ndarray) -> np.ndarray:
    """A value of each shared word, at each of its uses; 0 for the other words."""
    found = np.zeros(len(words.samples.terms), values.dtype)
    found[words.uses] = np.repeat(values, words.sizes)
    return found


def _columns(prose: Prose) -> IntArray:
    """The width of each word on a screen, with its space."""
    lengths = np.array([len(atom) for atom in prose.atoms])[prose.words]
    return np.where(prose.is_unspaced, 2 * lengths, lengths + 1)


def _since_last(terms: IntArray) -> IntArray:
    """How many words ago each word was last used."""
    order = np.argsort(terms, kind="stable")
    distances = np.full(len(terms), LONGEST)
    again = np.flatnonzero(np.diff(terms[order]) == 0)
    distances[order[again + 1]] = order[again + 1] - order[again]
    return distances
