"""Options that many commands have."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mttune.cli.shared.console import as_flag, results_stream
from objectives.metrics import BUILT_IN
from objectives.support.display import changed_fields
from objectives.support.errors import InputError, require_known, warn

if TYPE_CHECKING:
    from experiments.reports.table import Table
    from objectives.metrics.by_name import MetricOptions
    from objectives.text.reading import FilePath
    from objectives.text.references import References


_REFERENCE_HELP = (
    "The human translations: a file, FILE:FIELD of JSON or a table, or a prefix such as ref for ref0, "
    "ref1, ... May repeat."
)
_REFERENCE_OPTION = Option("-r", "--reference", metavar="REF", help=_REFERENCE_HELP)
ReferencePaths = Annotated[list[str], _REFERENCE_OPTION]
OptionalReferencePaths = Annotated[list[str] | None, _REFERENCE_OPTION]
OutputPaths = Annotated[
    list[str],
    Argument(metavar="HYP...", help="System outputs: a sentence per line, or FILE:FIELD of JSON or a table."),
]
MetricNames = Annotated[
    list[str] | None,
    Option(
        "-m",
        "--metric",
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)}, or an error rate: rper, hper, infl, reord, miss, ext, lex. May repeat.",
    ),
]
Seed = Annotated[int, Option(help="The random seed. The same seed gives the same result.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document.")]
Language = Annotated[
    str | None,
    Option(metavar="CODE", help="The language (en, de, ...), to find base forms for inflection errors."),
]
ReportPath = Annotated[
    Path | None, Option("--report", metavar="FILE", help="Also write an offline HTML report.")
]
FigureFolder = Annotated[
    Path | None, Option("--figures", metavar="DIR", help="Also write the figures as PNG, PDF and SVG.")
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="The encoding of files that are not UTF-8 or UTF-16, such as cp1252."),
]


@dataclass
class TextOptions:
    heading = "Preparing text"

    tokenize: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="How to split text into words: 13a, intl, zh, char, none, whitespace, multi-bleu, ja-mecab "
            "or ko-mecab. By default BLEU uses 13a to score systems, and whitespace to tune.",
        ),
    ] = None
    lowercase: Annotated[
        bool | None,
        Option(
            "--lowercase/--keep-case",
            help="Whether to ignore case. By default only TER and METEOR do.",
            show_default=False,
        ),
    ] = None
    subwords: Annotated[
        str | None, Option(metavar="KIND", help="Join bpe or sentencepiece subwords before scoring.")
    ] = None
    normalize: Annotated[
        str | None, Option(metavar="FORM", help="Convert text to Unicode nfc or nfkc before scoring.")
    ] = None
    encoding: Encoding = None
    num_refs: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Each reference file has N per sentence: separated by tabs or |||, or on N lines.",
        ),
    ] = None
    match_ids: Annotated[
        bool, Option("--match-ids", help="Match outputs and references by their sentence ids, not by order.")
    ] = False

    def references(self, paths: list[str] | None) -> "References":
        from objectives.text.references import References

        if not paths:
            raise InputError("name the references with -r")
        return References.from_files(
            *paths, encoding=self.encoding, num_refs=self.num_refs, match_ids=self.match_ids
        )

    def aligned_lines(self, path: "FilePath", references: "References") -> list[str]:
        return references.read_output(path, self.encoding)

    def for_metrics(self, settings: "MetricSettings | None" = None) -> "MetricOptions":
        from objectives.metrics.by_name import MetricOptions

        return MetricOptions(
            self.tokenize, self.lowercase, self.subwords, self.normalize, **vars(settings or MetricSettings())
        )


@dataclass
class MetricSettings:
    heading = "Settings of metrics"

    smoothing: Annotated[
        str | None, Option(metavar="NAME", help="BLEU's smoothing: exp, floor, add-k or none.")
    ] = None
    smoothing_value: Annotated[float | None, Option(help="The constant of floor or add-k smoothing.")] = None
    stemmer: Annotated[
        str, Option(metavar="NAME", help="METEOR's stemmer: porter, a language such as german, or none.")
    ] = "porter"
    wordnet: Annotated[
        Path | None, Option(metavar="DIR", help="A WordNet folder, for METEOR's synonym stage.")
    ] = None


@dataclass
class Printing:
    heading = "Output"

    style: Annotated[
        str, Option("--table", metavar="STYLE", help="Print tables as text, markdown or latex.")
    ] = "text"
    as_json: AsJson = False

    def __post_init__(self) -> None:
        require_known("table style", self.style, ("text", "markdown", "latex"))
        if self.as_json:
            no_effect("with --json", table=self.style != "text")

    def tables(self, tables: "list[Table]") -> None:
        from experiments.reports.table import render

        print(render(tables, self.style), end="", file=results_stream())

    def paragraph(self, *lines: str) -> None:
        from experiments.reports.table import render_paragraph

        separator = "\n" if self.style == "text" else "\n\n"
        text = separator.join(render_paragraph(line, self.style) for line in lines)
        print(f"\n{text}", file=results_stream())


def named_values(entries: list[str] | None, option: str, repeatable: bool = False) -> list[tuple[str, str]]:
    """The (name, value) pairs of a repeated NAME=VALUE option."""
    pairs: list[tuple[str, str]] = []
    for entry in entries or ():
        name, _, value = entry.partition("=")
        if not name or not value:
            raise InputError(f"{option} takes a name, an equals sign and a value, not {entry!r}")
        if not repeatable and name in dict(pairs):
            raise InputError(f"{option} names {name} twice")
        pairs.append((name, value))
    return pairs


def no_effect(circumstance: str, **given: object) -> None:
    """Warn of each of these options that the user gave. One that is None, False or empty was not given."""
    for name, value in given.items():
        if value is not None and value is not False and value not in ([], ""):
            warn(f"{as_flag(name)} has no effect {circumstance}; leave it out")


def given_options(group: object) -> dict[str, object]:
    """The options of a group that are not at their defaults, as keywords for `no_effect`."""
    return dict.fromkeys(changed_fields(group), True)


def scoring_options(text: TextOptions, settings: MetricSettings) -> dict[str, object]:
    """The given options that matter only when text is compared with references."""
    return {name: True for name in given_options(text) | given_options(settings) if name != "encoding"}


def warn_of_unused_language(language: str | None, metrics: Iterable[object]) -> None:
    if not any(hasattr(metric, "labelling") for metric in metrics):
        no_effect("without an error class such as -m infl", language=language)
