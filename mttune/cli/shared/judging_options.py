"""Options of the commands that test systems against each other."""

import glob
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mttune.cli.shared.options import (
    Language,
    MetricNames,
    MetricSettings,
    OptionalReferencePaths,
    Seed,
    TextOptions,
    named_values,
    no_effect,
    scoring_options,
    warn_of_unused_language,
)
from objectives.support.errors import InputError
from objectives.text.system_names import system_names

if TYPE_CHECKING:
    from experiments.judging.errors.classes import ErrorAnalysis
    from experiments.judging.systems import Systems
    from objectives.support.arrays import Array


@dataclass
class SignificanceOptions:
    heading = "Significance"

    test: Annotated[
        str, Option(metavar="NAME", help="ar (approximate randomisation), bootstrap or paired-bootstrap.")
    ] = "ar"
    samples: Annotated[int, Option(help="The number of shuffles or resamples.")] = 10_000
    alpha: Annotated[float, Option(help="The significance level.")] = 0.05
    seed: Seed = 1


@dataclass
class SystemFiles:
    heading = "Systems and scores"

    outputs: Annotated[
        list[str] | None, Argument(metavar="HYP...", help="System outputs, a sentence per line.")
    ] = None
    references: OptionalReferencePaths = None
    metrics: MetricNames = None
    runs: Annotated[
        list[str] | None,
        Option(
            "--system",
            metavar="NAME=FILE",
            help="A named system. Repeat the name, or use a pattern such as 'base.*.txt', for several "
            "optimiser runs.",
        ),
    ] = None
    are_scores: Annotated[bool, Option("--scores", help="The files hold a score per segment, not text.")] = (
        False
    )
    given: Annotated[
        list[str] | None,
        Option(
            metavar="METRIC=PATH",
            help="Add a metric from score files, as in comet='comet/{name}.txt', or from a table of "
            "all systems, as in comet=scores.tsv:COMET. May repeat.",
        ),
    ] = None
    lower_is_better: Annotated[
        bool, Option("--lower-is-better", help="Lower --scores or --given scores are better.")
    ] = False
    language: Language = None

    def __post_init__(self) -> None:
        outputs = self.outputs or []
        self.files: dict[str, list[str]] = {
            name: [path] for name, path in zip(system_names(outputs), outputs, strict=True)
        }
        for name, pattern in named_values(self.runs, "--system", repeatable=True):
            self.files.setdefault(name, []).extend(_matching(pattern))
        if not self.files:
            raise InputError("name the system outputs")
        if self.are_scores and (self.references or self.metrics):
            raise InputError("--scores takes the place of -r and -m; to have both, use --given")
        self.first_files = {name: paths[0] for name, paths in self.files.items()}
        self._first_runs: dict[str, list[str]] = {}

    def name_of(self, typed: str) -> str:
        """The name of the system that the user means, who may have typed its name or its file."""
        by_file = (
            name
            for name, paths in self.files.items()
            if typed in (*paths, *(Path(path).name for path in paths))
        )
        return typed if typed in self.files else next(by_file, typed)

    def count(
        self,
        text: TextOptions,
        settings: MetricSettings,
        default_metrics: Sequence[str],
        keep_text: bool = False,
    ) -> "Systems":
        """Read each system's files and count them for each metric. `error_analyses` needs `keep_text`."""
        from experiments.judging.systems import Systems, judging_metrics
        from objectives.metrics.given import Given

        if not self.are_scores and not self.given:
            no_effect("without --scores or --given", lower_is_better=self.lower_is_better)
        if self.are_scores:
            no_effect("with --scores", language=self.language, **scoring_options(text, settings))
            systems = Systems(list(self.files))
            systems.add_given(
                Given("score", not self.lower_is_better), _scores_from(self.files, "score", text.encoding)
            )
        else:
            options, self._references = text.for_metrics(settings), text.references(self.references)

            def read(name: str, path: str) -> tuple[str, list[str]]:
                lines = text.aligned_lines(path, self._references)
                if keep_text:
                    self._first_runs.setdefault(name, lines)
                return name, lines

            runs = (read(name, path) for name, paths in self.files.items() for path in paths)
            systems = Systems.count(
                runs,
                self._references,
                judging_metrics(self.metrics or default_metrics, options, self.language),
                options,
            )
            if not keep_text:
                warn_of_unused_language(
                    self.language, [measure.metric for measure in systems.measures.values()]
                )
        for metric, source in named_values(self.given, "--given"):
            systems.add_given(
                Given(metric, not self.lower_is_better), self._given(metric, source, text.encoding)
            )
        return systems

    def _given(self, metric: str, source: str, encoding: str | None) -> "dict[str, list[Array]]":
        from objectives.text.reading import file_and_column
        from objectives.text.scores import read_scores

        if "{name}" in source and not Path(file_and_column(source)[0]).exists():
            files = {name: _matching(source, name) for name in self.files}
            return _scores_from(files, metric, encoding)
        scores = read_scores(source, encoding, metric)
        if scores.systems is None and len(self.files) == 1:
            return {name: [scores.values] for name in self.files}
        return {name: [scores.of_system(name, path) for path in paths] for name, paths in self.files.items()}

    def error_analyses(self, text: TextOptions) -> "dict[str, ErrorAnalysis]":
        """The error classes of each system's first run, with the text split into words as for BLEU."""
        from experiments.judging.errors.classes import Labelling, classify_errors

        labelling = Labelling(language=self.language, tokenizer=text.for_metrics().bleu().tokenizer)
        return {
            name: classify_errors(lines, self._references, labelling)
            for name, lines in self._first_runs.items()
        }


def _matching(pattern: str, name: str | None = None) -> list[str]:
    """The file as typed if there is one, and otherwise those that match. `name` stands for {name}."""
    typed = pattern if name is None else pattern.replace("{name}", name)
    if Path(typed).exists():
        return [typed]
    escaped = pattern if name is None else pattern.replace("{name}", glob.escape(name))
    return sorted(glob.glob(escaped)) or [typed]  # noqa: PTH207


def _scores_from(files: dict[str, list[str]], metric: str, encoding: str | None) -> "dict[str, list[Array]]":
    from objectives.text.scores import read_scores

    def read(name: str, path: str) -> "Array":
        scores = read_scores(path, encoding, metric)
        return scores.of_system(name) if len(set(scores.systems or ())) > 1 else scores.values

    return {name: [read(name, path) for path in paths] for name, paths in files.items()}


def file_for_each(names: Sequence[str], paths: Sequence[str], option: str) -> dict[str, str]:
    """One path for each system in order, or a single pattern in which {name} stands for the system's name."""
    if len(paths) == 1 and "{name}" in paths[0] and not Path(paths[0]).exists():
        return {name: paths[0].replace("{name}", name) for name in names}
    if len(paths) != len(names):
        raise InputError(
            f"give {option} once for each of the {len(names)} systems, or once with {{name}} in the path"
        )
    return dict(zip(names, paths, strict=True))
