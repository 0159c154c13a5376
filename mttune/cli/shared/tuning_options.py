"""Options of the commands that read k-best lists and learn weights."""

from dataclasses import dataclass, field, make_dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from mttune.cli.shared.console import as_flag
from mttune.cli.shared.options import Seed, named_values
from mttune.cli.shared.outputs import declare
from objectives.support.display import Declaration, declarations
from objectives.support.errors import InputError, require_known
from objectives.support.own_code import names_own_code, resolved
from tuning.optimizers.settings import SETTINGS

if TYPE_CHECKING:
    from objectives.metrics.base import Metric
    from objectives.metrics.by_name import MetricOptions
    from tuning.formats.lists import ListOptions
    from tuning.method import Method

_DECLARED = {declared.name: declared for kind in SETTINGS.values() for declared in declarations(kind)}


def given_settings(options: object, optimizer: str) -> dict[str, Any]:
    """Those that the user gave, which must all be this optimiser's."""
    given = {}
    for name in _DECLARED:
        value = getattr(options, name)
        if value is None or value == []:
            continue
        owners = _owners(name)
        if optimizer not in owners:
            raise InputError(
                f"{as_flag(name)} is a setting of {' and '.join(owners)}; add --optimizer {owners[0]}"
            )
        given[name] = tuple(value) if isinstance(value, list) else value
    return given


def _owners(name: str) -> list[str]:
    return [optimizer for optimizer, kind in SETTINGS.items() if hasattr(kind, name)]


def _option(declared: Declaration) -> Any:
    """Its type for typer. None stands for "not given", so the help spells the default out."""
    text = f"{', '.join(_owners(declared.name))}: {declared.meaning}"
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
OptimizerOptions = make_dataclass(
    "OptimizerOptions",
    [(name, _option(declared), field(default=None)) for name, declared in _DECLARED.items()],
    kw_only=True,
)


ListPaths = Annotated[
    list[str], Argument(metavar="LIST...", help="K-best lists, merged into one pool. - is standard input.")
]
TuningMetric = Annotated[
    str,
    Option(
        "-m",
        "--metric",
        metavar="NAME",
        help="bleu, nist, gtm, meteor, ter, chrf, chrf++, wer, or FILE.py:NAME.",
    ),
]
StartPath = Annotated[
    Path | None,
    Option("--init", metavar="FILE", help="Start weights: moses.ini, init.opt, name-value lines, JSON, ..."),
]


def tuning_metric(name: str, options: "MetricOptions") -> "str | Metric":
    """The error rates come with the error analysis, which tuning itself does not know."""
    from objectives.metrics.by_name import METRICS

    if name.lower() in METRICS or names_own_code(name):
        return name
    from experiments.judging.systems import judging_metrics

    return judging_metrics(name, replace(options.for_tuning(), smoothing=None))[0]


@dataclass
class WeightsOutput:
    heading = "Output"

    output: Annotated[
        Path,
        Option("-o", "--output", metavar="WEIGHTS", help="Where to write the weights; - is standard output."),
    ]
    weights_format: Annotated[
        str | None,
        Option(
            metavar="FORM",
            help="moses (a [weight] body), ini, pairs or json. By default moses, unless the output is .ini "
            "or .json.",
        ),
    ] = None

    def __post_init__(self) -> None:
        from tuning.formats.weight_files import WEIGHT_FORMATS

        declare(self.output, "-o", "weights")
        require_known("weights format", self.weights_format or "moses", WEIGHT_FORMATS)


@dataclass
class ListReading:
    heading = "Reading the lists"

    list_format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="moses, cdec, joshua, marian, nematus, phrasal, fairseq, sockeye, jsonl, table, "
            "plain or systems. By default told from the content.",
        ),
    ] = None
    candidates: Annotated[int | None, Option(metavar="N", help="Lines a sentence, in a plain-text list.")] = (
        None
    )
    first_id: Annotated[
        int | None, Option(help="The id of the first sentence: 0 or 1. By default 0, but 1 for Sockeye.")
    ] = None
    length_feature: Annotated[bool, Option("--length-feature", help="Add the feature Length.")] = False
    per_word_feature: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Add NAMEPerWord: a feature over the length. May repeat."),
    ] = None
    ignore_field: Annotated[
        list[str] | None, Option(metavar="NAME", help="Pass over this JSON key or column. May repeat.")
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
            help="Whether each LIST goes on where the last one ended, and counts its sentences anew.",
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
    """What can be added to lists that no decoder has to reproduce."""

    heading = "Reading the lists, and adding features"

    systems: Annotated[
        bool, Option("--systems", help="Each LIST is one system's output, as FILE or NAME=FILE.")
    ] = False
    added: Annotated[
        list[str] | None,
        Option(
            "--add-feature",
            metavar="NAME=FILE",
            help="Add a feature: one number a candidate, or FILE:COLUMN. May repeat.",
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

        if self.systems and self.list_format not in (None, "systems"):
            raise InputError("--systems takes the place of --format; give one or the other")
        return replace(
            self.options(encoding),
            format="systems" if self.systems else self.list_format,
            feature_files=dict(named_values(self.added, "--add-feature")),
            consensus=tuple(as_consensuses(self.consensus or (), options)),
        )


@dataclass
class Learning(OptimizerOptions):
    heading = "The method and its settings"

    optimizer: Annotated[
        str, Option(metavar="NAME", help="pro, mira, mert, regression, risk, blend, or FILE.py:NAME.")
    ] = "pro"
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="bleu+1, unsmoothed, lin-och; any mix of bp-smoothed, grounded, unclipped and scaled, "
            "joined by commas; pseudo-corpus, corpus, sentence; auto, calibrated, or calibrated=0.98 for "
            "another ratio; or FILE.py:NAME. By default bleu+1 for pro and regression, pseudo-corpus for "
            "mira, and otherwise corpus.",
        ),
    ] = None
    length_ratio: Annotated[
        float | None,
        Option(metavar="R", help="Then move the weights until the output is R times the references' length."),
    ] = None
    seed: Seed = 1
    ranker: Annotated[
        str | None, Option(metavar="FILE.py:NAME", help="pro: a scikit-learn linear classifier of your own.")
    ] = None

    def method(self) -> "Method":
        from tuning.method import Method, get_optimizer

        optimizer = get_optimizer(self.optimizer)
        settings = given_settings(self, self.optimizer)
        if self.ranker:
            if self.optimizer != "pro" or not names_own_code(self.ranker):
                raise InputError("--ranker takes FILE.py:NAME, and is a setting of pro")
            settings["ranker"] = resolved(self.ranker)
        if settings:
            optimizer = type(optimizer)(**settings)
        return Method(optimizer, self.objective, self.seed, self.length_ratio)
