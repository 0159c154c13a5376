"""A study's results for one dataset: means over seeds, and which variants really differ."""

from dataclasses import asdict, replace
from functools import cached_property

import numpy as np

from experiments.harness.measures import Measure
from experiments.harness.records import Group, StoredDataset, StoredMetric, StoredRun
from experiments.harness.results import StudyResults
from experiments.harness.study import UNTUNED, published_results
from experiments.judging.errors.classes import ErrorAnalysis, Labelling, classify_errors
from experiments.judging.significance.gains import Gain
from objectives.metrics.base import Metric
from objectives.metrics.bleu import Bleu, length_ratio
from objectives.metrics.by_name import METRICS, MetricOptions
from objectives.metrics.given import Given
from objectives.support.arrays import Array
from objectives.support.display import Row
from objectives.support.errors import require_known
from objectives.text.references import References
from objectives.text.texts import Texts
from tuning.lists.kbest import without_marks

RIGHT_LENGTH = 0.01  # a ratio this near to 1 needs no fix
_RATIO = StoredMetric("ratio", "length ratio", True, 3, "named")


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
        untuned = [run for run in results.untuned if run.dataset == dataset.name]
        self.all_runs = {UNTUNED: untuned, **self.runs} if untuned else self.runs
        first = self.runs[self.baseline][0]
        self.has_test, self.has_ratio = first.test is not None, first.tune.length_ratio is not None
        self.has_cased = "cased" in first
        self._options = MetricOptions(**dataset["text_options"]).for_tuning()
        self._tables = results.tables
        self._counted: dict[str, dict[str, Array]] = {}

    @cached_property
    def metrics(self) -> list[StoredMetric]:
        """Those that were tuned toward, the baseline's first."""
        if self.dataset.metrics:
            return self.dataset.metrics
        names = dict.fromkeys(runs[0].metric for runs in (self.runs[self.baseline], *self.runs.values()))
        metrics = [self._named(name) for name in names]
        return [StoredMetric(m.name, m.label, m.higher_is_better, m.digits, "named") for m in metrics]

    @cached_property
    def measures(self) -> list[Measure]:
        """The test score of every run under each of those metrics."""
        return [self._measure(metric) for metric in self.metrics] if self.has_test else []

    @cached_property
    def gains(self) -> list[dict[str, Gain]]:
        """Against the baseline, for each measure."""
        return [measure.gains(self.baseline) for measure in self.measures]

    @cached_property
    def length_gains(self) -> dict[str, Gain]:
        """How much longer than the baseline's each variant's test output is."""
        if not (self.has_test and self.has_ratio):
            return {}
        return self._measure_by(_RATIO, _LengthRatio(), self._counts("bleu")).gains(self.baseline)

    def change_rows(self) -> list[Row]:
        """One for each variant and tested figure: its change from the baseline."""
        by_figure = {
            measure.metric.name: gains for measure, gains in zip(self.measures, self.gains, strict=True)
        }
        return [
            {"dataset": self.dataset.name, "variant": variant, "figure": figure, **asdict(gain)}
            for figure, gains in {**by_figure, "length_ratio": self.length_gains}.items()
            for variant, gain in gains.items()
        ]

    def is_significant(self, gain: Gain | None) -> bool:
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
            groups.append(
                Group("other variants" if groups else "all figures", tuple(left), sentence_bleu=True)
            )
        return groups

    def values(self, variant: str, part: str, figure: str) -> list[float]:
        """One a seed, as in values("pro", "tune", "length_ratio")."""
        return [run[part][figure] for run in self.all_runs[variant]]

    def mean(self, variant: str, part: str, figure: str) -> float:
        return float(np.mean(self.values(variant, part, figure)))

    def miss(self, variant: str) -> float:
        """How far its tuning ratio is from 1."""
        return abs(self.mean(variant, "tune", "length_ratio") - 1)

    @cached_property
    def recommended(self) -> str | None:
        """The paper's advice: the fix whose tuning ratio is nearest 1. The baseline competes.

        It stays if its length is already right. A fix that scores significantly worse is out.
        """
        fixes = [variant for group in self.groups if group.fixes for variant in group.variants]
        if not any(table.fixes for table in self._tables):
            fixes = list(self.runs)
        if not self.has_ratio:
            return None
        if self.miss(self.baseline) <= RIGHT_LENGTH:
            return self.baseline
        return min([self.baseline, *(fix for fix in fixes if not self._loses(fix))], key=self.miss)

    def error_analyses(self) -> dict[str, ErrorAnalysis]:
        """Of each variant's run with the baseline's first seed."""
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

    def _named(self, name: str) -> Metric:
        """Only a built-in one: a stored name must never lead to a file's code."""
        require_known("metric", name, METRICS)
        return METRICS[name](self._options)

    def _measure(self, metric: StoredMetric) -> Measure:
        if metric.kind == "own":
            return self._measure_by(metric, None, None)
        if metric.kind == "given":
            counts = {
                run.key: Given.counts_of(run["test_scores"])
                for run in self._each_run()
                if "test_scores" in run
            }
            return self._measure_by(metric, Given(metric.name, metric.higher_is_better), counts)
        return self._measure_by(metric, self._named(metric.name), self._counts(metric.name))

    def _measure_by(
        self, metric: StoredMetric, formula: Metric | None, counts: dict[str, Array] | None
    ) -> Measure:
        return Measure(
            metric, self.all_runs, self.testing, self.dataset.has_fresh_data, formula, counts, self.baseline
        )

    def _each_run(self) -> list[StoredRun]:
        return [run for runs in self.all_runs.values() for run in runs]

    def _counts(self, name: str) -> dict[str, Array]:
        """Each run's test counts under a built-in metric, by its key."""
        if name not in self._counted:
            metric, counters, counts = self._named(name), {}, {}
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
    """For each dataset that has a finished run."""
    return [
        DatasetSummary(results, dataset) for dataset in results.datasets if results.by_variant(dataset.name)
    ]
