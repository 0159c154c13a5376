"""Options of the commands that read k-best lists and learn weights, and the pools and method they give."""

from dataclasses import dataclass, field, fields, make_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mttune.cli.shared.console import as_flag, progress_bar
from mttune.cli.shared.options import (
    MetricSettings,
    OptionalReferencePaths,
    Seed,
    TextOptions,
    named_values,
    no_effect,
    scoring_options,
)
from objectives.by_name import FIXES, OBJECTIVES
from objectives.metrics import BUILT_IN
from objectives.support.display import Declaration, declarations
from objectives.support.errors import InputError
from objectives.support.own_code import names_own_code, resolved
from tuning.optimizers.settings import SETTINGS

if TYPE_CHECKING:
    from objectives.metrics.base import Metric
    from objectives.metrics.by_name import MetricOptions
    from tuning.formats.lists import ListOptions
    from tuning.method import Method
    from tuning.pool.base import Pool
    from tuning.weights import Weights

ListPaths = Annotated[
    list[str],
    Argument(metavar="LIST...", help="K-best lists. Several files are merged; - is standard input."),
]
TuningMetric = Annotated[
    str,
    Option(
        "-m",
        "--metric",
        metavar="NAME",
        help=f"The metric to optimise: {', '.join(BUILT_IN)}, or FILE.py:NAME.",
    ),
]
AllowMissing = Annotated[bool, Option("--allow-missing", help="Leave out sentences that have no candidates.")]
StartPath = Annotated[
    Path | None,
    Option("--init", metavar="FILE", help="Start weights: moses.ini, init.opt, name-value lines, JSON, ..."),
]


@dataclass
class ListReading:
    heading = "Reading the lists"

    list_format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="moses, cdec, joshua, marian, nematus, phrasal, fairseq, sockeye, jsonl, table, "
            "plain or systems. By default it is detected.",
        ),
    ] = None
    candidates: Annotated[
        int | None, Option(metavar="N", help="Lines per sentence in a plain-text list.")
    ] = None
    first_id: Annotated[
        int | None, Option(help="The id of the first sentence: 0 or 1. By default 0, but 1 for Sockeye.")
    ] = None
    length_feature: Annotated[
        bool, Option("--length-feature", help="Add the feature Length: the number of words.")
    ] = False
    per_word_feature: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Add NAMEPerWord: the feature NAME divided by the length. May repeat."),
    ] = None
    ignore_field: Annotated[
        list[str] | None, Option(metavar="NAME", help="Ignore this JSON key or column. May repeat.")
    ] = None
    use_field: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=KEY",
            help="The JSON key or column of the text, the id or a feature: text=outputs.text, id=idx, "
            "'text=hyp_*'. May repeat.",
        ),
    ] = None
    consecutive: Annotated[
        bool | None,
        Option(
            "--consecutive/--no-consecutive",
            help="Whether each LIST holds the next sentences and numbers them from the start again, or holds "
            "more candidates for the same sentences.",
        ),
    ] = None
    sparse_by_name: Annotated[
        bool,
        Option("--sparse-by-name", help="Take every feature with _ in its name as sparse, as Moses does."),
    ] = False

    def options(self, encoding: str | None) -> "ListOptions":
        from tuning.formats.lists import ListOptions

        return ListOptions(
            format=self.list_format,
            candidates=self.candidates,
            first_id=ListOptions.first_id if self.first_id is None else self.first_id,
            encoding=encoding,
            length_feature=self.length_feature,
            per_word_features=self.per_word_feature or (),
            ignore_field=self.ignore_field or (),
            use_field=self.use_field or (),
            consecutive=self.consecutive,
            sparse_by_name=self.sparse_by_name,
        )


@dataclass
class FixedLists(ListReading):
    """The further options of lists that are only reranked. In a loop, the decoder could not apply them."""

    heading = "Reading the lists, and adding features"

    systems: Annotated[
        bool, Option("--systems", help="Each LIST is one system's output, as FILE or NAME=FILE.")
    ] = False
    added: Annotated[
        list[str] | None,
        Option(
            "--add-feature",
            metavar="NAME=FILE",
            help="Add a feature: a file with a number per candidate, or FILE:COLUMN. May repeat.",
        ),
    ] = None
    consensus: Annotated[
        list[str] | None,
        Option(
            metavar="METRIC",
            help="Add a feature for how much a candidate is like the others: chrf, bleu, ... or with "
            "settings, chrf:linear, chrf:weight=logprob:temperature=2. May repeat.",
        ),
    ] = None

    def with_additions(self, encoding: str | None, options: "MetricOptions") -> "ListOptions":
        from tuning.lists.consensus import as_consensuses

        return replace(
            self.options(encoding),
            systems=self.systems,
            feature_files=dict(named_values(self.added, "--add-feature")),
            consensus=tuple(as_consensuses(self.consensus or (), options)),
        )


@dataclass
class TargetOptions:
    heading = "What to tune toward"

    references: OptionalReferencePaths = None
    metric: TuningMetric = "bleu"
    scores: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Tune toward scores from another tool: a number per candidate, or FILE:COLUMN. The "
            "references are then used only to report BLEU.",
        ),
    ] = None
    lower_is_better: Annotated[bool, Option("--lower-is-better", help="Lower --scores are better.")] = False
    allow_missing: AllowMissing = False


@dataclass
class TestSetOptions:
    heading = "A test set"

    test: Annotated[
        list[str] | None, Option(metavar="LIST", help="Held-out lists to report on. May repeat.")
    ] = None
    test_reference: Annotated[
        list[str] | None, Option(metavar="REF", help="The references of --test. May repeat.")
    ] = None
    test_scores: Annotated[Path | None, Option(metavar="FILE", help="Like --scores, for --test.")] = None
    test_feature: Annotated[
        list[str] | None, Option(metavar="NAME=FILE", help="Like --add-feature, for --test.")
    ] = None


def read_pools(
    lists: list[str],
    target: TargetOptions,
    test_set: TestSetOptions,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    start: "Weights | None",
) -> "tuple[Pool, Pool | None]":
    """The pool to tune on, and the test set's pool if there is one."""
    from objectives.metrics.given import Given
    from tuning.pool.building import NoTarget, make_pool

    options = text.for_metrics(settings)

    def read(paths: list[str], target: TargetOptions, reading: FixedLists, reference_flag: str) -> "Pool":
        list_options = reading.with_additions(text.encoding, options)
        no_target = InputError(
            f"name the references with {reference_flag}, or else outside scores (which --lower-is-better "
            "is for) with --scores"
        )
        if target.scores and target.metric != "bleu":
            raise InputError("--scores takes the place of a metric; give one or the other")
        if target.lower_is_better and not target.scores:
            raise no_target
        references = text.references(target.references) if target.references else None
        scores = Given("score", higher_is_better=not target.lower_is_better)
        metric = scores if target.scores else tuning_metric(target.metric, options)
        if references or target.scores:
            list_options = replace(list_options, score_file=target.scores, allow_missing=target.allow_missing)
        try:
            return make_pool(paths, references, metric, options, list_options, start)
        except NoTarget:
            raise no_target from None

    if not test_set.test and any(vars(test_set).values()):
        raise InputError("name the held-out lists with --test")
    if target.scores and not target.references:
        unused = {} if reading.consensus else scoring_options(text, settings)
        no_effect("without -r", allow_missing=target.allow_missing, **unused)
    with progress_bar("reading"):
        pool = read(lists, target, reading, "-r")
        if not test_set.test:
            return pool, None
        test_target = replace(target, references=test_set.test_reference, scores=test_set.test_scores)
        test_reading = replace(reading, added=test_set.test_feature)
        return pool, read(test_set.test, test_target, test_reading, "--test-reference")


def tuning_metric(name: str, options: "MetricOptions") -> "str | Metric":
    """The name itself if `tuning` knows it. Error rates such as wer are defined in `experiments`."""
    from objectives.metrics.by_name import METRICS

    if name.lower() in METRICS or names_own_code(name):
        return name
    from experiments.judging.systems import judging_metrics

    return judging_metrics(name, replace(options.for_tuning(), smoothing=None))[0]


_DECLARED = {declared.name: declared for kind in SETTINGS.values() for declared in declarations(kind)}


def given_settings(options: object, optimizer: str) -> dict[str, Any]:
    """The optimiser settings that the user gave. Each must belong to this optimiser."""
    given = {}
    for name in _DECLARED:
        value = getattr(options, name)
        if value is None or value == []:
            continue
        owners = _optimizers_with(name)
        if optimizer not in owners:
            raise InputError(
                f"{as_flag(name)} is a setting of {' and '.join(owners)}; add --optimizer {owners[0]}"
            )
        given[name] = tuple(value) if isinstance(value, list) else value
    return given


def _optimizers_with(name: str) -> list[str]:
    return [optimizer for optimizer, kind in SETTINGS.items() if hasattr(kind, name)]


def _as_option(declared: Declaration) -> Any:
    """A setting as an option. Its default is None, for "not given", so the help states the real one."""
    text = f"{', '.join(_optimizers_with(declared.name))}: {declared.meaning}"
    flag = as_flag(declared.name)
    if declared.kind is tuple:
        return Annotated[list[str] | None, Option(flag, metavar="NAME", help=f"{text}. May repeat.")]
    if declared.kind is bool:
        both = f"{flag}/{as_flag('no_' + declared.name)}"
        default = "yes" if declared.default else "no"
        return Annotated[bool | None, Option(both, help=f"{text} ({default}).", show_default=False)]
    if declared.default is not None:
        text += f" ({declared.default})"
    choices = "|".join(declared.choices) or None
    return Annotated[declared.kind | None, Option(flag, metavar=choices, help=f"{text}.")]


# Keyword-only, so that they come after the options of a dataclass that extends this one.
OptimizerOptions: Any = make_dataclass(
    "OptimizerOptions",
    [(name, _as_option(declared), field(default=None)) for name, declared in _DECLARED.items()],
    kw_only=True,
)


@dataclass
class MethodOptions(OptimizerOptions):
    heading = "The method and its settings"

    optimizer: Annotated[
        str, Option(metavar="NAME", help="pro, mira, mert, regression, risk, blend, or FILE.py:NAME.")
    ] = "pro"
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help=f"The score that the optimiser maximises: {', '.join(OBJECTIVES)}; any mix of "
            f"{', '.join(FIXES)}, joined by commas; auto, calibrated, or calibrated=0.98 for "
            "another ratio; or FILE.py:NAME. By default bleu+1 for pro and regression, pseudo-corpus for "
            "mira, and otherwise corpus.",
        ),
    ] = None
    length_ratio: Annotated[
        float | None,
        Option(
            metavar="R",
            help="Afterwards, adjust the weights until the output is R times as long as the references.",
        ),
    ] = None
    seed: Seed = 1
    ranker: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="pro: a scikit-learn linear classifier of your own.")
    ] = None

    def method(self) -> "Method":
        """Each field of Method is an option of the same name here, so a new one needs no other change."""
        from tuning.method import Method, get_optimizer

        options = {member.name: getattr(self, member.name) for member in fields(Method)}
        options["optimizer"] = get_optimizer(self.optimizer)
        options |= given_settings(self, self.optimizer)
        if self.ranker:
            if self.optimizer != "pro" or not names_own_code(self.ranker):
                raise InputError("--ranker takes FILE.py:NAME, and is a setting of pro")
            options["ranker"] = resolved(self.ranker)
        return Method.from_options(options)
