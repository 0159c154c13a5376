"""The settings of a simulated language pair and system, and the data sets that they produce."""

from dataclasses import dataclass, field
from typing import Any

from objectives.support import limits
from objectives.support.arguments import FlexibleClass
from objectives.support.display import setting
from objectives.support.errors import BadArgument, InputError, require_known, require_range
from objectives.text.references import References, ReferencesLike, as_references
from tuning.decoders.simulator.presets import PRESETS
from tuning.decoders.simulator.slot_decoder import SlotDecoder
from tuning.decoders.simulator.world import World, WorldSettings
from tuning.weights import Weights


class _TakesPreset(FlexibleClass):
    """Makes Simulation("nist") and Simulation(preset="nist") mean Simulation.preset("nist")."""

    def __call__(cls: Any, *args: Any, preset: str | None = None, **settings: Any) -> Any:
        if preset is None and args and isinstance(args[0], str):
            preset, args = args[0], args[1:]
        if preset is None:
            return super().__call__(*args, **settings)
        if args:
            raise BadArgument("after the name of a preset, give the other settings as keywords")
        return cls.preset(preset, **settings)


@dataclass(frozen=True, repr=False)
class Simulation(WorldSettings, metaclass=_TakesPreset):
    """A simulated system with a tuning set and a test set. `tune` and `choose` take it in place of lists.

    A preset's name may come first, as in `Simulation("nist", sentences=200)`.

    A simulated sentence is a row of slots, each with a few phrase options of a hidden quality. The features
    are noisy measurements of that quality. A simulated translator writes a reference by choosing good
    options and then departing from them. A "spread" below is a standard deviation.

    Attributes:
        sentences: The size of the tuning set.
        test_sentences: The size of the test set. By default it equals `sentences`.
        data_seed: The same seed gives the same data.
        references: The number of references for each sentence.
        sentence_length: The mean length of a sentence, in words.
        sentence_length_spread: The spread of the sentences' lengths, as a share of their mean.
        verbosity: The references' length, relative to that of the options that they are made from.
        test_verbosity: The same for the test set. By default it equals `verbosity`.
        length_spread: The spread of a reference's log length around that of its options.
        reference_spread: The further spread in log length between the references of one sentence.
        quality: The share of a translator's phrases that some option can reach.
        reordering: The chance that a translator swaps a word with the next.
        ambiguity: How much translators disagree: the temperature of their choice by quality.
        difficulty_spread: The spread of a sentence's log difficulty. At difficulty d, `quality` is raised
            to the power d, and `reordering` and `length_spread` are multiplied by d.
        edit_cost: How much a changed or added word lowers an option's hidden quality.
        add_cost: If given, it replaces `edit_cost` for an added word.
        drop_cost: How much a dropped word lowers an option's hidden quality.
        rambling: If above 0, each slot has one more option, with this many random words added. Tuning can
            then end in very long output, known as "monsters".
        dense_features: The number of dense features. Three are a language model, a useless feature and the
            word penalty, and the others measure quality.
        sparse_features: The number of sparse features. Each option fires one, whose effect on quality no
            dense feature reflects.
        feature_noise: The spread of the noise in the features that measure quality.
        feature_scale: A factor on every dense feature but the word penalty. Only the `classic` optimisers
            depend on it.
        start_useless: The start weight of the useless feature.
        start_word_penalty: The start weight of the word penalty. A lower one gives longer first lists.

    Examples:
        >>> import mttune
        >>> simulation = mttune.Simulation("nist", sentences=20)
        >>> decoder, references = simulation.tuning_set()
        >>> decoder.decode(simulation.start_weights, k=5)
        <KBestLists: 100 candidates for 20 sentences, 7 features>
    """

    sentences: int = 500
    test_sentences: int | None = None
    verbosity: float = setting(1.0, low=0.5, high=2)
    test_verbosity: float | None = setting(None, low=0.5, high=2)
    data_seed: int = setting(0, low=0, high=limits.SEED)
    start_useless: float = field(default=3.0, kw_only=True)
    start_word_penalty: float = field(default=-1.0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        most = limits.SIMULATED_WORDS // max(round(self.sentence_length), 2) // self.references
        require_range("sentences", self.sentences, 1, most)
        if self.test_sentences is not None:
            require_range("test_sentences", self.test_sentences, 1, most)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Simulation":
        """The settings of a preset, such as `iwslt` or `nist`, with any changes as keywords."""
        require_known("preset", name, PRESETS)
        return cls(**PRESETS[name] | changes)

    @property
    def start_weights(self) -> Weights:
        """Moses' usual weights, plus one on the useless feature, so that tuning has BLEU to gain."""
        return Weights(
            {
                "TM0": [0.2] * self.views,
                "LM0": 0.5,
                "Useless0": self.start_useless,
                "WordPenalty0": self.start_word_penalty,
            },
            "the simulator",
        )

    def tuning_set(self) -> tuple[SlotDecoder, References]:
        """A decoder for the tuning sentences, and their references."""
        return World(self, self.data_seed, part=0).invent(self.sentences, self.verbosity)

    def test_set(self) -> tuple[SlotDecoder, References]:
        """A decoder for the test sentences, and their references."""
        world = World(self, self.data_seed, part=1)
        return world.invent(self.test_sentences or self.sentences, self.test_verbosity or self.verbosity)

    def around(
        self, references: ReferencesLike
    ) -> tuple[tuple[SlotDecoder, References], tuple[SlotDecoder, References]]:
        """Options built around real sentences: the even ones for tuning, the odd ones for testing."""
        references = as_references(references)
        if len(references) < 2:
            raise InputError(f"{references.source}: a tuning set and a test set need at least two sentences")
        verbosities = self.verbosity, self.test_verbosity or self.verbosity
        tuning_set, test_set = (
            World(self, self.data_seed, part).imitate(
                References.by_sentence(
                    (references[s] for s in range(part, len(references), 2)), references.source
                ),
                verbosities[part],
            )
            for part in (0, 1)
        )
        return tuning_set, test_set
