"""The options that say what to tune toward and what to test on, and the pools that they give."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mttune.cli.shared.console import progress_bar
from mttune.cli.shared.options import (
    MetricSettings,
    OptionalReferencePaths,
    TextOptions,
    about_scoring,
    no_effect,
)
from mttune.cli.shared.tuning_options import FixedLists, TuningMetric, tuning_metric
from objectives.support.errors import InputError, abridged, warn

if TYPE_CHECKING:
    from objectives.metrics.by_name import MetricOptions
    from tuning.formats.lists import ListOptions
    from tuning.pool.base import Pool
    from tuning.weights import Weights


@dataclass
class Target:
    heading = "What to tune toward"

    references: OptionalReferencePaths = None
    metric: TuningMetric = "bleu"
    scores: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Tune toward one outside score a candidate, or FILE:COLUMN. -r is then only watched.",
        ),
    ] = None
    lower_is_better: Annotated[bool, Option("--lower-is-better", help="The outside scores are costs.")] = (
        False
    )
    allow_missing: Annotated[
        bool, Option("--allow-missing", help="Leave out sentences that have no candidates.")
    ] = False


@dataclass
class HeldOut:
    heading = "A test set"

    test: Annotated[
        list[str] | None, Option(metavar="LIST", help="Held-out lists to report on. May repeat.")
    ] = None
    test_reference: Annotated[
        list[str] | None, Option(metavar="REF", help="Their references. May repeat.")
    ] = None
    test_scores: Annotated[Path | None, Option(metavar="FILE", help="Or their outside scores.")] = None
    test_feature: Annotated[
        list[str] | None, Option(metavar="NAME=FILE", help="Their files for --add-feature.")
    ] = None


def read_pools(
    lists: list[str],
    target: Target,
    held_out: HeldOut,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    start: "Weights | None",
) -> "tuple[Pool, Pool | None]":
    """The pool to tune on, and the test set's if there is one."""
    from experiments.choosing.unseen import require_same_features

    if not held_out.test and any(vars(held_out).values()):
        raise InputError("name the held-out lists with --test")
    options, list_options = (
        text.for_metrics(settings),
        reading.with_additions(text.encoding, text.for_metrics(settings)),
    )
    if target.scores and not target.references:
        no_effect(
            "without -r",
            allow_missing=target.allow_missing,
            **({} if reading.consensus else about_scoring(text, settings)),
        )
    with progress_bar("reading"):
        pool = _pool(lists, target, text, options, list_options, start)
        if not held_out.test:
            return pool, None
        test_target = replace(target, references=held_out.test_reference, scores=held_out.test_scores)
        test_reading = replace(reading, added=held_out.test_feature).with_additions(text.encoding, options)
        test_pool = _pool(held_out.test, test_target, text, options, test_reading, start, "--test-reference")
    require_same_features(pool, test_pool)
    names, test_names = pool.features.names, test_pool.features.names
    weighted = [label for label, values in (start or {}).items() if any(values)]
    if untuned := [label for label in weighted if label in test_names.dense and label not in names.groups]:
        warn(
            f"{test_names.source} has {abridged(untuned)} and {names.source} has not, so the test score "
            f"counts a start weight that was not tuned with the others; pass --add-feature {untuned[0]}=FILE"
        )
    return pool, test_pool


def _pool(
    paths: list[str],
    target: Target,
    text: TextOptions,
    options: "MetricOptions",
    reading: "ListOptions",
    start: "Weights | None",
    flag: str = "-r",
) -> "Pool":
    from objectives.metrics.given import Given
    from tuning.pool.building import NoTarget, make_pool

    no_target = InputError(
        f"name the references with {flag}, or else outside scores (which --lower-is-better is for) with "
        "--scores"
    )
    if target.scores and target.metric != "bleu":
        raise InputError("--scores takes the place of a metric; give one or the other")
    if target.lower_is_better and not target.scores:
        raise no_target
    references = text.references(target.references) if target.references else None
    scores = Given("score", higher_is_better=not target.lower_is_better)
    metric = scores if target.scores else tuning_metric(target.metric, options)
    if references or target.scores:
        reading = replace(reading, score_file=target.scores, allow_missing=target.allow_missing)
    try:
        return make_pool(paths, references, metric, options, reading, start)
    except NoTarget:
        raise no_target from None
