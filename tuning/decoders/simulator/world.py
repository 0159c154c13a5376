"""Drawing simulated sentences, their translation options and their references.

A sentence is a row of slots. A slot has a base phrase and versions of it with a word changed,
added or dropped, each with a hidden quality. The features are noisy views of that quality. A
translator picks an option for each slot by quality, then departs from it in ways that no option offers.

Nothing here uses BLEU, so any length bias is a consequence of these mechanisms.
"""

import math
import random
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import scipy.sparse

from objectives.support.arrays import Array, offsets_of
from objectives.support.display import Settings, setting
from objectives.text.references import References
from objectives.text.texts import Texts
from tuning.decoders.simulator.slot_decoder import SlotDecoder
from tuning.lists.features import FeatureNames, Features

Phrase = list[str]

_SYLLABLES = [consonant + vowel for consonant in "tnkmsldrpb" for vowel in "aeiou"]
_VOCABULARY = [*_SYLLABLES, *(a + b for a in _SYLLABLES for b in _SYLLABLES)]
_FREQUENCIES = [1 / (rank + 2.7) for rank in range(len(_VOCABULARY))]  # Mandelbrot's fit of Zipf's law
_CUMULATIVE = list(accumulate(_FREQUENCIES))
_LOG_PROBABILITIES = {
    word: math.log(share / _CUMULATIVE[-1]) for word, share in zip(_VOCABULARY, _FREQUENCIES, strict=True)
}
_UNKNOWN_WORD = _LOG_PROBABILITIES[_VOCABULARY[-1]]
_EDITS = ("changed", "changed", "changed", "added", "dropped")
_RUN_CONTINUES = 0.5  # the chance that a run of reachable or unreachable phrases goes on for one more


@dataclass(frozen=True, repr=False)
class WorldSettings(Settings):
    """The settings that a tuning set and its test set share. `Simulation` describes each."""

    sentence_length: float = setting(21.0, low=1, high=500)
    references: int = setting(1, low=1, high=100)
    quality: float = setting(0.8, low=0, high=1)
    reordering: float = setting(0.1, low=0, high=1)
    length_spread: float = setting(0.1, low=0, high=1)
    edit_cost: float = setting(2.0, low=0, high=100)
    drop_cost: float = setting(3.0, low=0, high=100)
    ambiguity: float = setting(1.0, low=0, high=100)
    feature_noise: float = setting(1.0, low=0, high=100)
    dense_features: int = setting(7, low=4, high=200)
    sparse_features: int = setting(0, low=0, high=1_000_000)
    _: KW_ONLY  # so that the fields of Simulation keep their positions
    reference_spread: float = setting(0.0, low=0, high=1)
    rambling: int = setting(0, low=0, high=50)
    add_cost: float | None = setting(None, low=0, high=100)
    sentence_length_spread: float = setting(0.5, low=0.05, high=2)
    difficulty_spread: float = setting(0.0, low=0, high=2)
    feature_scale: float = setting(1.0, low=0.001, high=1000)

    @property
    def views(self) -> int:
        return self.dense_features - 3


@dataclass(eq=False)
class Options:
    """The options of some sentences, slot after slot. Every slot has as many, and its base phrase first.

    They depend only on the seed, the sentence lengths, `rambling` and `sparse_features`. Drawing them is
    slow, so worlds that agree in those settings may share them.
    """

    phrases: list[Phrase] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)  # of each option's quality from its edit's mean
    sparse_features: list[int] = field(default_factory=list)  # the one that each option fires
    slot_counts: list[int] = field(default_factory=list)  # one for each sentence

    @cached_property
    def texts(self) -> Texts:
        return Texts.of(map(" ".join, self.phrases))

    @cached_property
    def lengths(self) -> Array:
        return np.array([len(phrase) for phrase in self.phrases])

    @cached_property
    def log_probabilities(self) -> Array:
        """Under a unigram language model."""
        return np.array(
            [sum(_LOG_PROBABILITIES.get(word, _UNKNOWN_WORD) for word in phrase) for phrase in self.phrases]
        )


class World:
    """Draws one data set.

    The translators have a random stream of their own, so changing their settings leaves the options alone.
    """

    def __init__(self, settings: WorldSettings, seed: int, part: int) -> None:
        self._settings = settings
        effects = np.random.default_rng(seed).normal(size=settings.sparse_features)
        self._sparse_effects = effects if settings.sparse_features else np.zeros(1)
        self._noise = np.random.default_rng([seed, part, 1])
        self._system = random.Random(f"system {seed} {part}")
        self._translators = random.Random(f"translators {seed} {part}")
        add_cost = settings.edit_cost if settings.add_cost is None else settings.add_cost
        cost_of = {"changed": settings.edit_cost, "added": add_cost, "dropped": settings.drop_cost}
        self._costs = [0.0, *(cost_of[edit] for edit in _EDITS)]  # one for each option of a slot
        if settings.rambling:
            self._costs.append(add_cost * settings.rambling)

    def invent(self, count: int, verbosity: float) -> tuple[SlotDecoder, References]:
        """Draw the options of `count` sentences, then references from those options."""
        return self.translate(self.draw_options(count), verbosity)

    def draw_options(self, count: int) -> Options:
        options, mean = Options(), self._settings.sentence_length
        shape = 1 / self._settings.sentence_length_spread**2
        for _ in range(count):
            length = max(1, round(self._system.gammavariate(shape, mean / shape)))
            self._add_sentence(options, _words(self._system, length))
        return options

    def translate(self, options: Options, verbosity: float) -> tuple[SlotDecoder, References]:
        """A decoder over the options, and the references that the translators make of them."""
        settings, references = self._settings, []
        qualities = self._qualities(options)
        preferences = qualities + self._sparse_effects[options.sparse_features].reshape(qualities.shape)
        for first, stop in pairwise(accumulate(options.slot_counts, initial=0)):
            difficulty = self._difficulty()
            stretch = verbosity * self._shared_factor(difficulty)
            translations = []
            for _ in range(settings.references):
                chosen = np.arange(first, stop) * len(self._costs) + self._choose(preferences[first:stop])
                phrases = [options.phrases[option] for option in chosen.tolist()]
                own = self._random_factor(settings.reference_spread) if settings.reference_spread else 1.0
                translations.append(" ".join(self._depart(phrases, stretch * own, difficulty)))
            references.append(translations)
        return self._decoder(options, qualities), References.by_sentence(
            references, "the simulated references"
        )

    def imitate(self, references: References, verbosity: float) -> tuple[SlotDecoder, References]:
        """The reverse of `invent`: the base phrases depart from each sentence's first reference."""
        options = Options()
        for sentence in range(len(references)):
            phrases, difficulty = self._phrases(references[sentence][0].split()), self._difficulty()
            stretch = self._shared_factor(difficulty) / verbosity
            self._add_sentence(options, self._depart(phrases, stretch, difficulty))
        return self._decoder(options, self._qualities(options)), references

    def _phrases(self, words: Phrase) -> list[Phrase]:
        phrases, start = [], 0
        while start < len(words):
            size = self._system.randint(1, 3)
            phrases.append(words[start : start + size])
            start += size
        return phrases

    def _add_sentence(self, options: Options, words: Phrase) -> None:
        bases = self._phrases(words)
        options.slot_counts.append(len(bases))
        for base in bases:
            for phrase in self._versions(base):
                options.phrases.append(phrase)
                options.deviations.append(self._system.gauss(0, 1))
                options.sparse_features.append(self._system.randrange(len(self._sparse_effects)))

    def _versions(self, base: Phrase) -> list[Phrase]:
        rng, phrases = self._system, [base]
        for edit in _EDITS:
            if edit == "added":
                at = rng.randrange(len(base) + 1)
                phrases.append(base[:at] + _words(rng, 1) + base[at:])
            else:
                at = rng.randrange(len(base))
                replacement = _words(rng, 1) if edit == "changed" else []
                phrases.append(base[:at] + replacement + base[at + 1 :])
        if self._settings.rambling:
            phrases.append(base + _words(rng, self._settings.rambling))
        return phrases

    def _qualities(self, options: Options) -> Array:
        """(slots, options in a slot): the hidden qualities, without the sparse features' effects."""
        return np.reshape(options.deviations, (-1, len(self._costs))) - self._costs

    def _choose(self, preferences: Array) -> Array:
        """An option for each slot, with probability proportional to exp(preference / ambiguity).

        Adding Gumbel noise and taking the maximum samples from exactly that distribution.
        """
        uniform = np.array([self._translators.random() for _ in range(preferences.size)])
        gumbel = -np.log(-np.log(1 - uniform) + 1e-300).reshape(preferences.shape)
        return (preferences + self._settings.ambiguity * gumbel).argmax(axis=1)

    def _difficulty(self) -> float:
        spread = self._settings.difficulty_spread
        return self._random_factor(spread) if spread else 1.0

    def _shared_factor(self, difficulty: float) -> float:
        """The length factor that all references of a sentence have in common."""
        return self._random_factor(min(self._settings.length_spread * difficulty, 1))

    def _random_factor(self, spread: float) -> float:
        """Log-normal with mean 1, so that a spread alone does not change the mean length or difficulty."""
        return self._translators.lognormvariate(-(spread**2) / 2, spread)

    def _depart(self, phrases: list[Phrase], stretch: float, difficulty: float) -> Phrase:
        """Replace runs of phrases with other words, swap neighbours, and scale the length by `stretch`."""
        rng = self._translators
        quality, reordering = self._settings.quality**difficulty, self._settings.reordering * difficulty
        words: Phrase = []
        unreachable = rng.random() >= quality
        for phrase in phrases:
            words += _words(rng, len(phrase)) if unreachable else phrase
            if rng.random() >= _RUN_CONTINUES:
                unreachable = rng.random() >= quality
        for at in range(len(words) - 1):
            if rng.random() < reordering:
                words[at], words[at + 1] = words[at + 1], words[at]
        wanted = max(1, math.floor(len(words) * stretch + rng.random()))
        while len(words) > wanted:
            del words[rng.randrange(len(words))]
        while len(words) < wanted:
            words.insert(rng.randint(0, len(words)), *_words(rng, 1))
        return words

    def _decoder(self, options: Options, qualities: Array) -> SlotDecoder:
        slot_offsets = offsets_of([len(self._costs)] * len(qualities))
        features = self._features(options, qualities.reshape(-1, 1))
        return SlotDecoder(options.texts, features, slot_offsets, offsets_of(options.slot_counts))

    def _features(self, options: Options, qualities: Array) -> Features:
        settings, count = self._settings, len(qualities)

        def noise(columns: int) -> Array:
            return self._noise.normal(size=(count, columns))

        # Part of the error is common to all views, as in real models, so averaging them cannot remove it.
        seen_quality = qualities + settings.feature_noise * noise(1)
        views = seen_quality + settings.feature_noise * noise(settings.views + 1)
        language_model = views[:, 0] + options.log_probabilities / 2
        scaled = settings.feature_scale * np.column_stack((views[:, 1:], language_model, noise(1)))
        dense = np.column_stack((scaled, -options.lengths))
        names = FeatureNames(
            {"TM0": settings.views, "LM0": 1, "Useless0": 1, "WordPenalty0": 1},
            tuple(f"Rule_{number}" for number in range(settings.sparse_features)),
            "the simulator",
        )
        if not settings.sparse_features:
            return Features.from_dense(names, dense)
        fired = np.ones(count), options.sparse_features, np.arange(count + 1)
        return Features(names, dense, scipy.sparse.csr_array(fired, (count, settings.sparse_features)))


def _words(rng: random.Random, count: int) -> Phrase:
    return rng.choices(_VOCABULARY, cum_weights=_CUMULATIVE, k=count)
