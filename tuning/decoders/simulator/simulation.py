"""The settings of a simulated language pair and system, and the data sets that they produce."""

from dataclasses import dataclass, field
from typing import Any

from objectives.support import limits
from objectives.support.arguments import FlexibleClass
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
    """A simulated system with a tuning set and a test set, as in `Simulation("nist", sentences=200)`.

    The name of a preset is optional. WorldSettings has the other settings.
    """

    sentences: int = 500
    test_sentences: int | None = None  # as many as `sentences` by default
    verbosity: float = 1.0  # the references' length, relative to that of the options that they are made from
    test_verbosity: float | None = None  # the same as `verbosity` by default
    data_seed: int = 0
    start_useless: float = field(default=3.0, kw_only=True)  # the start weight of the useless feature
    start_word_penalty: float = field(default=-1.0, kw_only=True)  # a lower one gives longer first lists

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sentences", "test_sentences"):
            if (count := getattr(self, name)) is not None:
                require_range(
                    name,
                    count,
                    1,
                    limits.SIMULATED_WORDS // max(round(self.sentence_length), 2) // self.references,
                )
        for name in ("verbosity", "test_verbosity"):
            if (factor := getattr(self, name)) is not None:
                require_range(name, factor, 0.5, 2)
        require_range("data_seed", self.data_seed, 0, limits.SEED)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "Simulation":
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
        return World(self, self.data_seed, part=0).invent(self.sentences, self.verbosity)

    def test_set(self) -> tuple[SlotDecoder, References]:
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
