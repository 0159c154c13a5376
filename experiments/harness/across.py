"""A study's results across its datasets: does a variant help on systems in general?

Each dataset is one observation: the variant's mean change from the baseline there. Systems score on different
scales, so one of them can dominate a mean. The test is therefore Wilcoxon's signed-rank test, which uses only
the changes' signs and ranks. The estimate and the interval come from inverting that test.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np

from experiments.harness.results import UNTUNED, StoredMetric, StudyResults, StudySignificance, open_results
from experiments.harness.summary import LENGTH_RATIO, DatasetSummary, listed, summarise
from experiments.judging.significance.difference import Difference
from experiments.judging.significance.resampling import holm_and_level
from objectives.support.arguments import flexible
from objectives.support.arrays import Array
from objectives.support.display import Row, Tabular
from objectives.support.errors import abridged
from objectives.support.files import FilePath


class SignedRankTest:
    """Wilcoxon's exact two-sided test that values are centred on 0.

    Its statistic is the number of Walsh averages, (x[i] + x[j]) / 2 for i <= j, on one side of 0. Averages
    of exactly 0 count against significance, so the interval excludes 0 exactly when p <= alpha.
    """

    def __init__(self, values: Sequence[float]) -> None:
        self._averages = np.sort(np.add.outer(values, values)[np.triu_indices(len(values))] / 2)
        self._p_values = _two_sided_p_values(len(values))
        self.estimate = float(np.median(self._averages))  # Hodges and Lehmann's
        self.p = float(self._p_values[min((self._averages <= 0).sum(), (self._averages >= 0).sum())])

    def interval(self, alpha: float) -> tuple[float, float]:
        """It covers at least 1 - alpha, and is unbounded if the values are too few for that level."""
        outermost = int((self._p_values <= alpha).sum())
        if not outermost:
            return -math.inf, math.inf
        return float(self._averages[outermost - 1]), float(self._averages[-outermost])


@cache
def _two_sided_p_values(count: int) -> Array:
    """The p-value of each sum of ranks. Under the null hypothesis each rank is in the sum with chance 1/2."""
    chances = np.ones(1)
    for rank in range(1, count + 1):
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    return np.minimum(2 * chances.cumsum(), 1)


def datasets_needed(alpha: float) -> int:
    """The fewest datasets that can give p <= alpha: n changes that all have one sign give p = 2 / 2^n."""
    return math.ceil(math.log2(2 / alpha))


@dataclass(frozen=True)
class VariantChanges:
    """One variant's changes from the baseline."""

    by_dataset: dict[str, Difference]  # each with the test of that dataset's own table
    overall: Difference
    wins: int  # datasets where the figure is better; for the length ratio, where it is higher
    losses: int


class FigureChanges:
    """Every variant's changes in one test figure: a metric, or the length ratio.

    Any correction that the study asks for is Holm's here. With many variants, even a win on every dataset
    may not be significant after it. It is then left out, and `is_corrected` says so. That depends only on
    the size of the study, and not on its results.
    """

    def __init__(
        self, metric: StoredMetric, gains: Mapping[str, Mapping[str, Difference]], testing: StudySignificance
    ) -> None:
        self.metric, self.alpha, self.datasets = metric, testing.alpha, list(gains)
        self.sign, self.is_length = 1 if metric.higher_is_better else -1, metric is LENGTH_RATIO
        by_variant: dict[str, dict[str, Difference]] = {}
        for dataset, by_name in gains.items():
            for variant, gain in by_name.items():
                by_variant.setdefault(variant, {})[dataset] = gain
        names = [name for name in by_variant if name != UNTUNED]
        values = {name: [gain.difference for gain in by_variant[name].values()] for name in names}
        tests = [SignedRankTest(values[name]) for name in names]

        self.is_testable = len(gains) >= datasets_needed(self.alpha)
        self.needed_for_holm = (
            None if testing.correction == "none" else datasets_needed(self.alpha / len(names))
        )
        self.is_corrected = self.needed_for_holm is not None and len(gains) >= self.needed_for_holm
        p, level = np.array([test.p for test in tests]), self.alpha
        if self.is_corrected:
            p, level = holm_and_level(p, self.alpha)
        self.variants: dict[str, VariantChanges] = {}
        for name, test, its_p in zip(names, tests, p.tolist(), strict=True):
            # A change that is printed as 0 is a tie.
            shown = [self.sign * round(value, metric.digits) for value in values[name]]
            wins, losses = sum(value > 0 for value in shown), sum(value < 0 for value in shown)
            overall = Difference(test.estimate, *test.interval(level), its_p)
            self.variants[name] = VariantChanges(by_variant[name], overall, wins, losses)

    def significant(self, direction: int) -> list[str]:
        """The variants that are significantly better (1) or worse (-1), with the largest change first."""
        sizes = {
            name: direction * self.sign * changes.overall.difference
            for name, changes in self.variants.items()
            if changes.overall.p <= self.alpha
        }
        return sorted((name for name in sizes if sizes[name] > 0), key=lambda name: -sizes[name])


class AcrossDatasets(Tabular):
    """Each variant's change from the baseline, with the datasets as the sample.

    `across_datasets` returns this. It is false if fewer than two datasets have test results of the baseline
    and of another variant.

    Args:
        results: The study's results.
        summaries: The summary of each of its datasets.

    Attributes:
        baseline: The name of the variant that the others are compared with.
        figures: The changes in each test figure, by the metric's name or by "length_ratio".
        scores: The entries of `figures` that are metrics.
        lengths: The entry of `figures` for the length ratio, if there is one.
        summaries: The results of each dataset that was used, by its name.
        left_out: The names of the datasets that have no test results to compare.
    """

    def __init__(self, results: StudyResults, summaries: Sequence[DatasetSummary]) -> None:
        self.baseline = results.baseline
        self.summaries = {
            summary.dataset.name: summary
            for summary in summaries
            if summary.has_test and summary.baseline == self.baseline and len(summary.runs) > 1
        }
        self.left_out = [dataset.name for dataset in results.datasets if dataset.name not in self.summaries]
        metrics = {m.name: m for summary in self.summaries.values() for m in (*summary.metrics, LENGTH_RATIO)}
        gains: dict[str, dict[str, dict[str, Difference]]] = {}  # by figure, dataset and variant
        for dataset, summary in self.summaries.items():
            for figure, found in summary.gains_by_figure.items():
                if found.keys() - {UNTUNED}:
                    gains.setdefault(figure, {})[dataset] = found
        self.figures = {
            name: FigureChanges(metrics[name], gains[name], results.testing)
            for name in sorted(gains, key=lambda name: name == LENGTH_RATIO.name)
            if len(gains[name]) > 1
        }
        self.lengths = self.figures.get(LENGTH_RATIO.name)
        self.scores = [figure for figure in self.figures.values() if not figure.is_length]

    def __bool__(self) -> bool:
        return bool(self.figures)

    def rows(self) -> list[Row]:
        """One for each test figure and variant. `low` and `high` are None if the datasets are too few."""
        return [
            {
                "figure": name,
                "variant": variant,
                "datasets": len(changes.by_dataset),
                "wins": changes.wins,
                "losses": changes.losses,
                "mean": fmean(gain.difference for gain in changes.by_dataset.values()),
                **{key: None if math.isinf(x) else x for key, x in changes.overall.to_json().items()},
                "corrected": figure.is_corrected,
            }
            for name, figure in self.figures.items()
            for variant, changes in figure.variants.items()
        ]

    def findings(self) -> list[str]:
        sentences = [sentence for figure in self.figures.values() for sentence in self._verdicts(figure)]
        sentences += dict.fromkeys(filter(None, map(_caveat, self.figures.values())))
        if self and self.left_out:
            sentences.append(f"Left out, for lack of test results to compare: {abridged(self.left_out)}.")
        return sentences

    def _verdicts(self, figure: FigureChanges) -> list[str]:
        up, down = ("longer", "shorter") if figure.is_length else ("better", "worse")
        than = f"than {self.baseline}" + ("" if figure.is_length else f" in test {figure.metric.label}")
        if not figure.is_testable:
            count = len(figure.datasets)
            names = [name for name, changes in figure.variants.items() if changes.wins == count]
            return [f"{up.capitalize()} {than} on all {count} datasets: {listed(names, 8) or 'no variant'}."]
        sentences = [
            f"Significantly {word} {than} across datasets: {listed(names, 8)}."
            for word, names in ((up, figure.significant(1)), (down, figure.significant(-1)))
            if names
        ]
        return sentences or [f"No variant is significantly {up} or {down} {than} across datasets."]

    def __repr__(self) -> str:
        return f"<AcrossDatasets: changes from {self.baseline} on {len(self.summaries):,} datasets>"


@flexible
def across_datasets(results: StudyResults | FilePath) -> AcrossDatasets:
    """Summarise a study across its datasets: each variant's wins, losses and typical change, with a test.

    Args:
        results: What `run_study` returned, or its folder.

    Returns:
        The summary. `rows()` gives a row for each variant and test figure, and `findings()` gives sentences.
    """
    results = results if isinstance(results, StudyResults) else open_results(results)
    return AcrossDatasets(results, summarise(results))


def _caveat(figure: FigureChanges) -> str | None:
    count = len(figure.datasets)
    if not figure.is_testable:
        return (
            f"With {count} datasets no change can be significant across them; "
            f"the test needs at least {datasets_needed(figure.alpha)}."
        )
    if figure.needed_for_holm and not figure.is_corrected:
        return (
            f"These tests are not corrected for the {len(figure.variants)} variants, so one may be "
            "significant by chance. With Holm's correction, nothing can be significant on fewer than "
            f"{figure.needed_for_holm} datasets."
        )
    return None
