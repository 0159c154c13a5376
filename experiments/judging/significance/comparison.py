"""Comparing any number of systems, under any number of metrics."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from experiments.judging.significance.testing import Significance
from experiments.judging.significance.verdict import Estimate, Pair, Verdict
from experiments.judging.systems import Outputs, Systems
from objectives.metrics.base import Metric
from objectives.metrics.by_name import MetricOptions
from objectives.support.display import Row, Tabular, html_table
from objectives.support.errors import abridged, require_known, spelt, warn
from objectives.text.references import ReferencesLike

__all__ = ["SWEPT_LEVELS", "Comparison", "Estimate", "Pair", "Significance", "Verdict", "compare"]

SWEPT_LEVELS = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05)


class Comparison(Tabular):
    """Several systems' scores, tests and clusters. `metrics[name]` is one metric's verdict."""

    def __init__(self, systems: Systems, settings: Significance) -> None:
        if settings.baseline is not None:
            require_known("baseline", settings.baseline, systems.names)
        if settings.family(len(systems.names)) / (settings.samples + 1) > settings.alpha:
            warn(
                f"{settings.samples:,} samples are too few for any pair to reach {settings.alpha:g}; raise "
                f"{spelt('samples')}"
            )
        if settings.one_sided and settings.baseline is None and not settings.holm:
            warn(
                "without a baseline, a one-sided test takes its side from the result, and so finds "
                "a difference between equal systems about twice as often as its level; name the "
                f"{spelt('baseline')}"
            )
        self.systems, self.settings = systems, settings
        self.metrics = {
            name: Verdict(systems.names, measure, settings) for name, measure in systems.measures.items()
        }
        if apart := [name for name, verdict in self.metrics.items() if not verdict.clusters_follow_tests]:
            warn(
                f"by {abridged(apart)}, the ranks and clusters from overlapping intervals disagree with the "
                f"pairwise tests; {spelt('cluster_by', 'test')} takes them from those tests"
            )

    @property
    def signature(self) -> str:
        """Of the test that was made, which depends on whether there are several runs."""
        signature = self.settings.signature
        if any(verdict.samples_runs for verdict in self.metrics.values()):
            return "test:t|runs:sample|" + signature[signature.index("sides:") :]
        return signature

    def to_json(self) -> dict[str, Any]:
        ratios = self.systems.length_ratios()
        return {
            "settings": asdict(self.settings),
            "signature": self.signature,
            "systems": [
                {
                    "name": name,
                    "scores": {
                        metric: verdict.estimates[name].score for metric, verdict in self.metrics.items()
                    },
                    "length_ratio": ratios.get(name),
                }
                for name in self.systems.names
            ],
            "metrics": {name: verdict.to_json() for name, verdict in self.metrics.items()},
        }

    def rows(self) -> list[Row]:
        """One for each metric and system."""
        ratios = self.systems.length_ratios()
        return [
            {"metric": metric, "system": name, **asdict(estimate), "length_ratio": ratios.get(name)}
            for metric, verdict in self.metrics.items()
            for name, estimate in verdict.estimates.items()
        ]

    def pair_rows(self) -> list[Row]:
        """One for each metric and tested pair."""
        return [
            {"metric": metric, **asdict(pair)}
            for metric, verdict in self.metrics.items()
            for pair in verdict.pairs
        ]

    def __repr__(self) -> str:
        return f"<Comparison: {abridged(self.systems.names)} by {abridged(self.metrics)}>"

    def _repr_html_(self) -> str:
        return super()._repr_html_() + html_table(self.signature, self.pair_rows())


def compare(
    outputs: Mapping[str, Outputs],
    references: ReferencesLike | None,
    metrics: str | Metric | Iterable[str | Metric] = "bleu",
    settings: Significance | None = None,
    options: MetricOptions | None = None,
) -> Comparison:
    """Score several systems and test which of them differ.

    outputs[name] is a system's lines or their Path, or a list of them for several optimiser runs.

    Without references, it is a score for each segment in place of each line, and `metrics` may be
    a `Given` that names the scores and their direction.
    """
    return Comparison(Systems.of(outputs, references, metrics, options), settings or Significance())
