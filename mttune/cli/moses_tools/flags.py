"""What the stand-ins share: Moses' flags and data files. An unsupported flag is an error, never ignored."""

import argparse
import re
import secrets
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from mttune.cli.shared.console import as_flag, note, show_hint
from objectives.metrics.bleu import Bleu
from objectives.support.arrays import Array
from objectives.support.display import declarations
from objectives.support.errors import InputError, require_known
from objectives.text.tokenizer import Tokenizer
from tuning.formats.moses_data import moses_pool, read_moses_data
from tuning.lists.kbest import list_offsets
from tuning.method import Method
from tuning.optimizers.base import Optimizer
from tuning.step import Earlier, Step, take_step


class Flags(argparse.ArgumentParser):
    def __init__(self, program: str, example: str) -> None:
        super().__init__(program, allow_abbrev=False, epilog=f"Example: {program} {example}")
        self._settings: list[str] = []

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}")

    def read(self, arguments: Sequence[str]) -> argparse.Namespace:
        # The driver puts no space between the user's last argument and its own --sctype.
        words = [part for word in arguments for part in re.split(r"(?<=.)(?=--sctype\b)", word)]
        flags, unknown = self.parse_known_args(words)
        if unknown:
            self.error(f"mttune's stand-in does not support {' '.join(unknown)}; see {self.prog} --help")
        return flags

    def add_scorer(self) -> None:
        self.add_argument("--sctype", "-s", default="BLEU", choices=["BLEU"])
        self.add_argument(
            "--scconfig", "-c", default="", help="case:true|false, reflen:closest|shortest|average"
        )

    def add_learning(self) -> None:
        self.add_argument("--ffile", "-F", action="append", required=True)
        self.add_argument("--scfile", "-S", action="append", required=True)
        self.add_argument(
            "-r", "--rseed", "--random-seed", dest="seed", type=int, help="by default a fresh one"
        )
        self.add_argument("--objective", help="any objective of `mttune tune`")

    def add_settings(self, optimizer: type, **spellings: Sequence[str]) -> None:
        """A flag for each named setting: in Moses' spellings if it has any, and otherwise in mttune's."""
        for declared in declarations(optimizer):
            if declared.name in spellings:
                self._settings.append(declared.name)
                self.add_argument(
                    *(spellings[declared.name] or [as_flag(declared.name)]),
                    dest=declared.name,
                    type=declared.kind,
                    default=declared.default,
                    help=f"{declared.meaning} (%(default)s)",
                )

    def settings(self, flags: argparse.Namespace) -> dict[str, Any]:
        return {name: getattr(flags, name) for name in self._settings}


def scorer(config: str) -> Bleu:
    """BLEU as Moses computes it under this --scconfig."""
    settings = {
        key: value for key, _, value in (entry.partition(":") for entry in config.split(",") if entry)
    }
    for key in settings:
        require_known("scconfig key", key, ("case", "reflen"))
    require_known("scconfig case", settings.get("case", "true"), ("true", "false"))
    tokenizer = Tokenizer("multi-bleu", lowercase=settings.get("case") == "false")
    return Bleu(tokenizer, "none", reference_length=settings.get("reflen", "closest"))


def seed_or_fresh(seed: int | None) -> int:
    """Without a seed, draw one. Moses seeds from the clock, and people rerun it to measure the variance."""
    if seed is None:
        seed = secrets.randbelow(2**31)
        note(f"Random seed: {seed}")
    return seed


def comma_list(values: Sequence[str]) -> list[str]:
    return [item for value in values for item in value.split(",") if item]


class DataFiles:
    """The features.dat and scores.dat files of all iterations so far, as one pool."""

    def __init__(self, flags: argparse.Namespace) -> None:
        features, scores = comma_list(flags.ffile), comma_list(flags.scfile)
        if len(features) != len(scores) or not features:
            raise InputError(
                f"there are {len(features)} --ffile and {len(scores)} --scfile; they go in pairs"
            )
        parts = [read_moses_data(*pair) for pair in zip(features, scores, strict=True)]
        self.pool, self._flags, self.seed = moses_pool(parts), flags, seed_or_fresh(flags.seed)
        # The 1-best totals of each iteration but the first, which was decoded before any tuning.
        # A sentence's first row is the decoder's 1-best.
        self.history = tuple(
            part.counts[list_offsets(part.sentences)[:-1]].sum(axis=0, dtype=float) for part in parts[1:]
        )

    def step(self, optimizer: Optimizer, start: Array) -> Step:
        method = Method.from_options(
            {"optimizer": optimizer, "objective": self._flags.objective, "seed": self.seed}
        )
        step = take_step(self.pool, method, start, Earlier(self.history))
        show_hint(step.hint)
        return step

    def bleu(self, weights: Array) -> float:
        return float(self.pool.metric.score(self.pool.one_best_totals(weights))) / 100

    def names(self) -> list[str]:
        """The columns as the driver expects them: F0, F1, ..., then the sparse features."""
        names = self.pool.features.names
        return [*(f"F{column}" for column in range(names.dense_width)), *names.sparse]


def without_exponent(value: float) -> str:
    """The driver would read 2e+06 as 2."""
    return np.format_float_positional(value, trim="-")
