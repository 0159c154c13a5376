"""Moses' flags. One that is not supported is refused by name, never ignored."""

import argparse
import re
import secrets
from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from mttune.cli.shared.console import as_flag, note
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
    settings = {
        key: value for key, _, value in (entry.partition(":") for entry in config.split(",") if entry)
    }
    for key in settings:
        require_known("scconfig key", key, ("case", "reflen"))
    require_known("scconfig case", settings.get("case", "true"), ("true", "false"))
    tokenizer = Tokenizer("multi-bleu", lowercase=settings.get("case") == "false")
    return Bleu(tokenizer, "none", reference_length=settings.get("reflen", "closest"))


def seed_or_fresh(seed: int | None) -> int:
    """Moses takes the clock, and people repeat a tuning to see how much its result varies."""
    if seed is None:
        seed = secrets.randbelow(2**31)
        note(f"Random seed: {seed}")
    return seed


def comma_list(values: Sequence[str]) -> list[str]:
    return [item for value in values for item in value.split(",") if item]


class Workload:
    """The data files of all iterations so far."""

    def __init__(self, flags: argparse.Namespace) -> None:
        features, scores = comma_list(flags.ffile), comma_list(flags.scfile)
        if len(features) != len(scores) or not features:
            raise InputError(
                f"there are {len(features)} --ffile and {len(scores)} --scfile; they go in pairs"
            )
        parts = [read_moses_data(*pair) for pair in zip(features, scores, strict=True)]
        self.pool, self._flags, self.seed = moses_pool(parts), flags, seed_or_fresh(flags.seed)
        # A block's first row is the decoder's 1-best; the first file is from before any tuning.
        self.history = tuple(
            part.counts[list_offsets(part.sentences)[:-1]].sum(axis=0, dtype=float) for part in parts[1:]
        )

    def step(self, optimizer: Optimizer, start: Array) -> Step:
        method = Method(optimizer, self._flags.objective, self.seed)
        step = take_step(self.pool, method, start, Earlier(self.history))
        if step.hint:
            note(f"hint: {step.hint}")
        return step

    def bleu(self, weights: Array) -> float:
        return float(self.pool.metric.score(self.pool.one_best_totals(weights))) / 100

    def names(self) -> list[str]:
        """The columns as the driver expects them: F0, F1, ..., then the sparse features."""
        names = self.pool.features.names
        return [*(f"F{column}" for column in range(names.dense_width)), *names.sparse]


def plain(value: float) -> str:
    """Without an exponent, since the driver reads 2e+06 as 2."""
    return np.format_float_positional(value, trim="-")
