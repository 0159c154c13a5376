"""A study's results for one dataset: means over seeds, which variants differ significantly, and which to use.

`findings` puts these into a few sentences, each of which states only what was computed.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from experiments.harness.measures import VariantScores
from experiments.harness.results import UNTUNED, Group, StoredDataset, StoredMetric, StoredRun, StudyResults
from experiments.harness.study import published_results
from experiments.judging.errors.classes import ErrorAnalysis, Labelling, classify_errors
from experiments.judging.significance.difference import POWER, Difference
from experiments.judging.significance.resampling import digits_for_interval
from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu, length_ratio
from objectives.metrics.by_name import METRICS, MetricOptions
from objectives.metrics.given import Given
from objectives.support.arrays import Array
from objectives.support.display import Row
from objectives.support.errors import abridged, require_known
from objectives.text.references import References
from objectives.text.texts import Texts
from tuning.lists.kbest import without_marks

RIGHT_LENGTH = 0.01  # a ratio this near to 1 needs no fix
LENGTH_RATIO = StoredMetric("length_ratio", "length ratio", True, 3, "named")


class _LengthRatio(Bleu):
    """BLEU's counts under another formula, so that lengths are tested as scores are."""

    def score(self, totals: Array) -> Array:
        return length_ratio(totals)


class DatasetSummary:
    def __init__(self, results: StudyResults, dataset: StoredDataset) -> None:
        self.dataset, self.runs, self.testing = dataset, results.by_variant(dataset.name), results.testing
        self.label = f"{dataset.name} (simulated)" if dataset.is_simulated else dataset.name
        self.baseline = results.baseline if results.baseline in self.runs else next(iter(self.runs))
        self.published = published_results().get(dataset.published or "", {})
        self.all_runs = results.with_untuned(dataset.name)
        first = self.runs[self.baseline][0]
        self.has_test, self.has_ratio = first.test is not None, first.tune.length_ratio is not None
        self.has_cased = "cased" in first
        self._options = MetricOptions(**dataset["text_options"]).for_tuning()
        self._tables = results.tables
        self._counted: dict[str, dict[str, Array]] = {}

    @cached_property
    def metrics(self) -> list[StoredMetric]:
        """The metrics that were tuned toward, with the baseline's first."""
        if self.dataset.metrics:
            return self.dataset.metrics
        # The index of format version 1 does not list them.
        names = dict.fromkeys(runs[0].metric for runs in (self.runs[self.baseline], *self.runs.values()))
        return [StoredMetric.of(self._built_in(name)) for name in names]

    @cached_property
    def measures(self) -> list[VariantScores]:
        """The test score of every run under each of those metrics."""
        return [self._measure(metric) for metric in self.metrics] if self.has_test else []

    @cached_property
    def gains(self) -> list[dict[str, Difference]]:
        """For each of `measures`, each variant's score minus the baseline's."""
        return [measure.gains(self.baseline) for measure in self.measures]

    @cached_property
    def length_gains(self) -> dict[str, Difference]:
        """Each variant's test length ratio minus the baseline's."""
        if not (self.has_test and self.has_ratio):
            return {}
        return self._measure_by(LENGTH_RATIO, _LengthRatio(), self._counts("bleu")).gains(self.baseline)

    @cached_property
    def gains_by_figure(self) -> dict[str, dict[str, Difference]]:
        """`gains` and `length_gains`, by the name of their figure. Figures without any are left out."""
        names = [*(measure.metric.name for measure in self.measures), LENGTH_RATIO.name]
        by_name = dict(zip(names, [*self.gains, self.length_gains], strict=True))
        return {name: gains for name, gains in by_name.items() if gains}

    def change_rows(self) -> list[Row]:
        """A row for each variant and tested figure, with its change from the baseline."""
        return [
            {"dataset": self.dataset.name, "variant": variant, "figure": figure, **gain.to_json()}
            | {"least_detectable": gain.least_detectable}
            for figure, gains in self.gains_by_figure.items()
            for variant, gain in gains.items()
        ]

    def is_significant(self, gain: Difference | None) -> bool:
        return gain is not None and gain.p <= self.testing.alpha

    @cached_property
    def groups(self) -> list[Group]:
        """The study's tables with the variants that have run, then one for any variants left over."""
        groups, left = [], [variant for variant in self.runs if variant != self.baseline]
        for table in self._tables:
            if variants := tuple(variant for variant in table.variants if variant in self.runs):
                groups.append(replace(table, variants=variants))
                left = [variant for variant in left if variant not in variants]
        if left or not groups:
            title = "other variants" if groups else "all figures"
            groups.append(Group(title, tuple(left), sentence_bleu=True))
        return groups

    def values(self, variant: str, part: str, figure: str) -> list[float]:
        """One value for each seed, as in values("pro", "tune", "length_ratio")."""
        return [run[part][figure] for run in self.all_runs[variant]]

    def mean(self, variant: str, part: str, figure: str) -> float:
        return float(np.mean(self.values(variant, part, figure)))

    def miss(self, variant: str) -> float:
        """How far the variant's length ratio on the tuning set is from 1."""
        return abs(self.mean(variant, "tune", "length_ratio") - 1)

    @property
    def published_note(self) -> str | None:
        """How near the variants' tuning ratios are to the published ones, and whether they were fitted."""
        misses = [
            abs(self.mean(variant, "tune", "length_ratio") - figures[1])
            for variant, figures in self.published.items()
            if variant in self.runs and variant != "pro" and self.has_ratio
        ]
        if not misses:
            return None
        note = (
            f"On {self.dataset.name}, the variants other than plain PRO miss the paper's tuning ratio by "
            f"{np.mean(misses):.3f} on average."
        )
        if self.dataset.get("calibrated"):
            note += " The preset was calibrated on plain PRO alone, so the other variants are predictions."
        return note

    @cached_property
    def recommended(self) -> str | None:
        """The fix whose tuning ratio is nearest 1, as Nakov et al. (2012) advise, or else the baseline.

        The baseline is kept if its length is already right, or if no fix comes nearer. A fix that scores
        significantly worse than the baseline is not considered.
        """
        if not self.has_ratio:
            return None
        if self.miss(self.baseline) <= RIGHT_LENGTH:
            return self.baseline
        fixes = list(self.runs)
        if any(table.fixes for table in self._tables):
            fixes = [variant for group in self.groups if group.fixes for variant in group.variants]
        return min([self.baseline, *(fix for fix in fixes if not self._loses(fix))], key=self.miss)

    def error_analyses(self) -> dict[str, ErrorAnalysis]:
        """The error classes of each variant's test output, in its run with the baseline's first seed."""
        first = self.runs[self.baseline][0]
        if not first.test_references:
            return {}
        references = References.by_sentence(first.test_references)
        labelling = Labelling(tokenizer=self._options.bleu().tokenizer)
        return {
            run.variant: classify_errors(run.test_outputs, references, labelling)
            for runs in self.runs.values()
            for run in runs
            if run.seed == first.seed and run.test_outputs
        }

    def _loses(self, variant: str) -> bool:
        gain = self.gains[0].get(variant) if self.measures else None
        return gain is not None and self.is_significant(gain) and self.measures[0].sign * gain.difference < 0

    def _built_in(self, name: str) -> Metric:
        """Unlike `get_metric`, this refuses FILE.py:NAME, so that opening a stored study runs no code."""
        require_known("metric", name, METRICS)
        return METRICS[name](self._options)

    def _measure(self, metric: StoredMetric) -> VariantScores:
        if metric.kind == "own":
            return self._measure_by(metric, None, None)
        if metric.kind == "given":
            scored = [run for run in self._each_run() if "test_scores" in run]
            counts = {run.key: Given.counts_of(run["test_scores"]) for run in scored}
            return self._measure_by(metric, Given(metric.name, metric.higher_is_better), counts)
        return self._measure_by(metric, self._built_in(metric.name), self._counts(metric.name))

    def _measure_by(
        self, metric: StoredMetric, formula: Metric | None, counts: dict[str, Array] | None
    ) -> VariantScores:
        fresh_data = self.dataset.has_fresh_data
        return VariantScores(metric, self.all_runs, self.testing, fresh_data, formula, counts, self.baseline)

    def _each_run(self) -> list[StoredRun]:
        return [run for runs in self.all_runs.values() for run in runs]

    def _counts(self, name: str) -> dict[str, Array]:
        """Each run's test counts under a built-in metric, by its key."""
        if name not in self._counted:
            metric, counters, counts = self._built_in(name), {}, {}
            for run in self._each_run():
                if run.test_outputs and run.test_references:
                    test_set = run.get("references_key")
                    if test_set not in counters:
                        counters[test_set] = metric.counter(References.by_sentence(run.test_references))
                    texts = without_marks(Texts.of(run.test_outputs))
                    counts[run.key] = counters[test_set](texts, np.arange(len(texts)))
            self._counted[name] = counts
        return self._counted[name]


def summarise(results: StudyResults) -> list[DatasetSummary]:
    """A summary of each dataset that has a finished run."""
    return [
        DatasetSummary(results, dataset) for dataset in results.datasets if results.by_variant(dataset.name)
    ]


def findings(summary: DatasetSummary) -> list[str]:
    sentences = [
        _length_finding(summary),
        *_variants_by_length(summary),
        _tuning_finding(summary),
        *_score_findings(summary),
        _recommendation(summary),
    ]
    return [sentence for sentence in sentences if sentence]


def _length_finding(summary: DatasetSummary) -> str | None:
    if not summary.has_ratio:
        return None
    ratio = summary.mean(summary.baseline, "tune", "length_ratio")
    amount = f"{abs(ratio - 1):.1%} {'less' if ratio < 1 else 'more'} than"
    if abs(ratio - 1) <= RIGHT_LENGTH:
        amount = "about as much as"
    return f"On the tuning set, {summary.baseline} writes {amount} the references (length ratio {ratio:.3f})."


def _variants_by_length(summary: DatasetSummary) -> list[str]:
    others = [variant for variant in summary.runs if variant != summary.baseline]
    if not summary.has_ratio or len(others) < 2:
        return []
    right = [variant for variant in others if summary.miss(variant) <= RIGHT_LENGTH]
    wrong = {name: summary.mean(name, "tune", "length_ratio") for name in others if name not in right}
    groups = {
        f"Within {RIGHT_LENGTH:.0%} of the right length": right,
        "Too short": [variant for variant, ratio in wrong.items() if ratio < 1],
        "Too long": [variant for variant, ratio in wrong.items() if ratio > 1],
    }
    return [f"{words}: {listed(variants)}." for words, variants in groups.items() if variants]


def _tuning_finding(summary: DatasetSummary) -> str | None:
    if not summary.has_test:
        return "There is no test set, so nothing here shows how the weights do on new sentences."
    untuned = summary.gains[0].get(UNTUNED)
    if untuned is None:
        return None
    gain = untuned.reversed()  # from the table's own row, so that the two agree
    caveat = "" if summary.is_significant(gain) else ", which may be chance"
    change = _change(summary, 0, gain)
    return f"Tuning with {summary.baseline} changes the untuned test score by {change}{caveat}."


def _score_findings(summary: DatasetSummary) -> list[str]:
    sentences = []
    for number, (measure, gains) in enumerate(zip(summary.measures, summary.gains, strict=True)):
        tuned = {name: gain for name, gain in gains.items() if name != UNTUNED}
        best_first = sorted(tuned, key=lambda name: -measure.sign * tuned[name].difference)
        differing = [name for name in best_first if summary.is_significant(tuned[name])]
        better = [name for name in differing if measure.sign * tuned[name].difference > 0]
        worse = [name for name in reversed(differing) if name not in better]
        than = f"than {summary.baseline} in test {measure.metric.label}"
        if better:
            best = f"{better[0]} changes it by {_change(summary, number, tuned[better[0]])}"
            sentences.append(f"Significantly better {than}: {listed(better)}; {best}.")
        elif tuned:
            sentences.append(f"No variant is significantly better {than}.")
        if worse:
            sentences.append(f"Significantly worse: {listed(worse)}.")
        if tested := tuned or gains:
            sentences.append(_power_finding(measure.metric, list(tested.values())))
    return sentences


def _power_finding(metric: StoredMetric, gains: list[Difference]) -> str:
    sizes = [gain.least_detectable or 0.0 for gain in gains]
    least, most = (f"{size:.{metric.digits}f}" for size in (min(sizes), max(sizes)))
    size = f"{most} {metric.label}"
    if least != most:
        size = f"{least} to {size}, depending on the variant"
    return f"The smallest change that the study detects with {POWER:.0%} power is {size}."


def _recommendation(summary: DatasetSummary) -> str | None:
    recommended = summary.recommended
    if recommended is None:
        return None
    if recommended != summary.baseline:
        ratio = summary.mean(recommended, "tune", "length_ratio")
        reason = f"of the fixes tried, its ratio is nearest 1 ({ratio:.3f})"
        return f"To fix the length, use {recommended}: {reason}."
    if summary.miss(recommended) <= RIGHT_LENGTH:
        return "No length fix is needed."
    if len(summary.runs) > 1:
        return "No fix that was tried brings the length nearer without a significant loss."
    return None


def _change(summary: DatasetSummary, measure: int, gain: Difference) -> str:
    metric = summary.measures[measure].metric
    digits = digits_for_interval(gain.low, gain.high, metric.digits)
    value, low, high = (f"{number:+z.{digits}f}" for number in (gain.difference, gain.low, gain.high))
    return f"{value} {metric.label} (interval {low} to {high})"


def listed(names: list[str], most: int = 6) -> str:
    """The first few names, with quotation marks around any that contains a comma."""
    return abridged((f"'{name}'" if "," in name else name for name in names), most)
