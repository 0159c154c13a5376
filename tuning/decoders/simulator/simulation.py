"""The settings of a simulated language pair and system, and the data sets that they give."""

from dataclasses import dataclass, field, replace
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError, require_known, require_range
from objectives.text.references import References, ReferencesLike, as_references
from tuning.decoders.simulator.slot_decoder import SlotDecoder
from tuning.decoders.simulator.world import World, WorldSettings
from tuning.weights import Weights

# Each is what `imitate` fitted to the set in its comment.
_KFTT = {  # kftt-ja-en
    "sentence_length": 25.6,
    "quality": 0.545,
    "reordering": 0.155,
    "length_spread": 0.339,
    "edit_cost": 7.108,
    "drop_cost": 0.713,
    "ambiguity": 2.22,
    "feature_noise": 1.361,
    "verbosity": 0.909,
}
_NEWS = {  # moses-nc-en-sw
    "sentence_length": 27.0,
    "quality": 0.825,
    "reordering": 0.885,
    "length_spread": 0.109,
    "edit_cost": 2.817,
    "drop_cost": 1.773,
    "ambiguity": 0.314,
    "feature_noise": 1.061,
    "verbosity": 1.002,
}
_FISHER = {  # fisher-es-en
    "sentence_length": 23.7,
    "quality": 0.729,
    "reordering": 0.054,
    "length_spread": 0.103,
    "edit_cost": 5.752,
    "drop_cost": 0.843,
    "ambiguity": 0.117,
    "feature_noise": 3.757,
    "verbosity": 1.082,
    "references": 4,
    "reference_spread": 0.14,
}

PRESETS: dict[str, dict[str, Any]] = {
    "kftt": _KFTT,
    "news": _NEWS,
    "fisher": _FISHER,
    # What those three names meant in studies of format 1.
    "kftt-v1": {
        "quality": 0.57,
        "reordering": 0.73,
        "length_spread": 0.32,
        "edit_cost": 4.75,
        "drop_cost": 2.26,
        "ambiguity": 0.82,
        "feature_noise": 2.26,
        "sentence_length": 19.0,
    },
    # No real set at hand is like the paper's one-reference data. This lies 12% of the way from news-v1 to
    # kftt-v1, where BLEU is its 27.
    "talks": {
        "quality": 0.79,
        "reordering": 0.158,
        "length_spread": 0.065,
        "edit_cost": 4.944,
        "drop_cost": 4.486,
        "ambiguity": 1.278,
        "feature_noise": 1.987,
        "sentence_length": 20.76,
    },
    "news-v1": {
        "quality": 0.82,
        "reordering": 0.08,
        "length_spread": 0.03,
        "edit_cost": 4.97,
        "drop_cost": 4.79,
        "ambiguity": 1.34,
        "feature_noise": 1.95,
        "sentence_length": 21.0,
    },
    "fisher-v1": {
        "quality": 0.46,
        "reordering": 0.05,
        "length_spread": 0.1,
        "edit_cost": 5.02,
        "drop_cost": 2.76,
        "ambiguity": 0.58,
        "feature_noise": 3.08,
        "references": 4,
    },
}


@dataclass(frozen=True, repr=False)
class Simulation(WorldSettings):
    """A simulated system with a tuning set and a test set. WorldSettings says what its world is like."""

    sentences: int = 500
    test_sentences: int | None = None  # as many as `sentences` by default
    verbosity: float = 1.0  # the references' length against what the system would naturally write
    test_verbosity: float | None = None  # the same as `verbosity` by default
    data_seed: int = 0
    start_useless: float = field(default=3.0, kw_only=True)  # the start weight of the useless feature
    start_word_penalty: float = field(default=-1.0, kw_only=True)  # lower starts with longer output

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
        return replace(cls(**PRESETS[name]), **changes)

    @property
    def start_weights(self) -> Weights:
        """Moses' usual ones, but trusting the useless feature, so that there is BLEU to gain."""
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
