"""How simulated sentences, their options and their references come about.

A sentence is a row of slots. A slot has a base phrase and versions of it with a word changed,
added or dropped, each with a hidden quality. The features are noisy views of that quality. A
translator picks an option for each slot by quality, then departs from it in ways that no option offers.

Nothing here knows about BLEU: any length bias comes from these mechanisms.
"""

import math
import random
from dataclasses import dataclass, field
from itertools import accumulate, chain

import numpy as np
import scipy.sparse

from objectives.support.arrays import Array, offsets_of
from objectives.support.display import ShowsChanges
from objectives.support.errors import require_range
from objectives.text.references import References
from objectives.text.texts import Texts
from tuning.decoders.simulator.slot_decoder import SlotDecoder
from tuning.lists.features import FeatureNames, Features

Phrase = list[str]

_SYLLABLES = [consonant + vowel for consonant in "tnkmsldrpb" for vowel in "aeiou"]
_VOCABULARY = [*_SYLLABLES, *(a + b for a in _SYLLABLES for b in _SYLLABLES)]
_FREQUENCIES = [1 / (rank + 2.7) for rank in range(len(_VOCABULARY))]  # Mandelbrot's fit of Zipf's law
_CUMULATIVE = list(accumulate(_FREQUENCIES))
_COSTS = {
    word: math.log(share / _CUMULATIVE[-1]) for word, share in zip(_VOCABULARY, _FREQUENCIES, strict=True)
}
_RAREST = _COSTS[_VOCABULARY[-1]]
_EDITS = ("changed", "changed", "changed", "added", "dropped")
_STRETCH = 0.5  # the chance that a run of slots out of reach goes on for one more


@dataclass(frozen=True, repr=False)
class WorldSettings(ShowsChanges):
    sentence_length: float = 21.0  # the mean, in words
    references: int = 1
    quality: float = 0.8  # the share of a translator's phrases that some option can reach
    reordering: float = 0.1  # the chance that a translator swaps a word with the next
    length_spread: float = 0.1  # the deviation of a reference's log length from its options'
    # How far the hidden quality of a changed or added word falls below the base phrase's.
    edit_cost: float = 2.0
    drop_cost: float = 3.0  # the same for a dropped word
    ambiguity: float = 1.0  # how much translators disagree: the temperature of their choice by quality
    feature_noise: float = 1.0  # the deviation of the features' view of quality
    dense_features: int = 7  # views of quality, and a language model, a useless feature and the word penalty
    sparse_features: int = 0  # each option fires one, which shifts its quality unseen by the dense features
    # Keyword-only, so that the fields of Simulation keep their positions.
    # The deviation of each reference's log length, on top of what all references of a sentence share.
    reference_spread: float = field(default=0.0, kw_only=True)
    # The length of one more option in each slot, which rambles on; 0 for none. Monsters are made of these.
    rambling: int = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        bounds = {
            "sentence_length": (1, 500),
            "references": (1, 100),
            "quality": (0, 1),
            "reordering": (0, 1),
            "length_spread": (0, 1),
            "reference_spread": (0, 1),
            "rambling": (0, 50),
            "edit_cost": (0, 100),
            "drop_cost": (0, 100),
            "ambiguity": (0, 100),
            "feature_noise": (0, 100),
            "dense_features": (4, 200),
            "sparse_features": (0, 1_000_000),
        }
        for name, (low, high) in bounds.items():
            require_range(name, getattr(self, name), low, high)

    @property
    def views(self) -> int:
        return self.dense_features - 3


@dataclass(frozen=True)
class _Option:
    phrase: Phrase
    quality: float  # without the sparse feature's effect
    sparse_feature: int


class World:
    """Translators draw from a stream of their own, so that changing them leaves the options as they were."""

    def __init__(self, settings: WorldSettings, seed: int, part: int) -> None:
        self._settings = settings
        self._effects = np.random.default_rng(seed).normal(size=settings.sparse_features).tolist() or [0.0]
        self._noise = np.random.default_rng([seed, part, 1])
        self._system = random.Random(f"system {seed} {part}")
        self._translators = random.Random(f"translators {seed} {part}")

    def invent(self, count: int, verbosity: float) -> tuple[SlotDecoder, References]:
        sentences, references = [], []
        for _ in range(count):
            length = max(1, round(self._system.gammavariate(4, self._settings.sentence_length / 4)))
            slots = [self._options(phrase) for phrase in self._phrases(_words(self._system, length))]
            stretch = verbosity * self._length_factor()
            translations = ([self._choose(slot) for slot in slots] for _ in range(self._settings.references))
            references.append(
                [" ".join(self._depart(phrases, stretch * self._own_factor())) for phrases in translations]
            )
            sentences.append(slots)
        return self._decoder(sentences), References.by_sentence(references, "the simulated references")

    def imitate(self, references: References, verbosity: float) -> tuple[SlotDecoder, References]:
        """The other way round: the base phrases depart from each sentence's first reference."""
        sentences = []
        for sentence in range(len(references)):
            base = self._depart(
                self._phrases(references[sentence][0].split()), self._length_factor() / verbosity
            )
            sentences.append([self._options(phrase) for phrase in self._phrases(base)])
        return self._decoder(sentences), references

    def _phrases(self, words: Phrase) -> list[Phrase]:
        phrases, start = [], 0
        while start < len(words):
            size = self._system.randint(1, 3)
            phrases.append(words[start : start + size])
            start += size
        return phrases

    def _options(self, base: Phrase) -> list[_Option]:
        rng, settings = self._system, self._settings
        phrases, costs = [base], [0.0]
        for edit in _EDITS:
            if edit == "added":
                at = rng.randrange(len(base) + 1)
                phrases.append(base[:at] + _words(rng, 1) + base[at:])
            else:
                at = rng.randrange(len(base))
                replacement = _words(rng, 1) if edit == "changed" else []
                phrases.append(base[:at] + replacement + base[at + 1 :])
            costs.append(settings.drop_cost if edit == "dropped" else settings.edit_cost)
        if settings.rambling:
            phrases.append(base + _words(rng, settings.rambling))
            costs.append(settings.edit_cost * settings.rambling)
        return [
            _Option(phrase, rng.gauss(-cost, 1), rng.randrange(len(self._effects)))
            for phrase, cost in zip(phrases, costs, strict=True)
        ]

    def _choose(self, slot: list[_Option]) -> Phrase:
        """With probability proportional to exp(quality / ambiguity), by adding Gumbel noise."""

        def appeal(option: _Option) -> float:
            gumbel = -math.log(self._translators.expovariate(1) + 1e-300)
            return option.quality + self._effects[option.sparse_feature] + self._settings.ambiguity * gumbel

        return max(slot, key=appeal).phrase

    def _length_factor(self) -> float:
        """Log-normal with mean 1, so that spread alone makes references neither longer nor shorter."""
        spread = self._settings.length_spread
        return self._translators.lognormvariate(-(spread**2) / 2, spread)

    def _own_factor(self) -> float:
        """One translator's wordiness in one sentence."""
        spread = self._settings.reference_spread
        return self._translators.lognormvariate(-(spread**2) / 2, spread) if spread else 1.0

    def _depart(self, phrases: list[Phrase], stretch: float) -> Phrase:
        """Other words for stretches out of reach, local reordering, then words more or fewer."""
        rng, settings = self._translators, self._settings
        words: Phrase = []
        lost = rng.random() >= settings.quality
        for phrase in phrases:
            words += _words(rng, len(phrase)) if lost else phrase
            if rng.random() >= _STRETCH:
                lost = rng.random() >= settings.quality
        for at in range(len(words) - 1):
            if rng.random() < settings.reordering:
                words[at], words[at + 1] = words[at + 1], words[at]
        wanted = max(1, math.floor(len(words) * stretch + rng.random()))
        while len(words) > wanted:
            del words[rng.randrange(len(words))]
        while len(words) < wanted:
            words.insert(rng.randint(0, len(words)), *_words(rng, 1))
        return words

    def _decoder(self, sentences: list[list[list[_Option]]]) -> SlotDecoder:
        slots = list(chain.from_iterable(sentences))
        options = list(chain.from_iterable(slots))
        return SlotDecoder(
            Texts.of(" ".join(option.phrase) for option in options),
            self._features(options),
            offsets_of(list(map(len, slots))),
            offsets_of(list(map(len, sentences))),
        )

    def _features(self, options: list[_Option]) -> Features:
        settings, count = self._settings, len(options)

        def noise(columns: int) -> Array:
            return self._noise.normal(size=(count, columns))

        # Part of the error is common to all views, as in real models, so averaging them cannot remove it.
        seen_quality = np.array([[option.quality] for option in options]) + settings.feature_noise * noise(1)
        views = seen_quality + settings.feature_noise * noise(settings.views + 1)
        word_costs = np.array(
            [sum(_COSTS.get(word, _RAREST) for word in option.phrase) for option in options]
        )
        lengths = np.array([len(option.phrase) for option in options])
        dense = np.column_stack((views[:, 1:], views[:, 0] + word_costs / 2, noise(1), -lengths))
        names = FeatureNames(
            {"TM0": settings.views, "LM0": 1, "Useless0": 1, "WordPenalty0": 1},
            tuple(f"Rule_{number}" for number in range(settings.sparse_features)),
            "the simulator",
        )
        if not settings.sparse_features:
            return Features.from_dense(names, dense)
        fired = np.ones(count), [option.sparse_feature for option in options], np.arange(count + 1)
        return Features(names, dense, scipy.sparse.csr_array(fired, (count, settings.sparse_features)))


def _words(rng: random.Random, count: int) -> Phrase:
    return rng.choices(_VOCABULARY, cum_weights=_CUMULATIVE, k=count)
