"""Scores, pairwise tests and clusters, as tables and as JSON."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.comparison import SWEPT_LEVELS, Comparison, Verdict
from experiments.judging.significance.difference import POWER
from experiments.judging.significance.resampling import Significance
from experiments.reports.table import (
    RIGHT_RATIO,
    Column,
    Table,
    bounds,
    gain_cells,
    goal_of,
    interval,
    interval_header,
    number,
    p_value,
    star,
    table_of_columns,
)
from objectives.metrics.base import Metric
from objectives.metrics.scoring import Score
from objectives.support.errors import abridged, spelt

Scores = Mapping[str, Score]  # one system's, by metric
_MOST_PAIRS = 15  # all the pairs of six systems


def score_tables(systems: Mapping[str, Scores], metrics: Sequence[Metric], segments: bool) -> list[Table]:
    rows = []
    for name, scores in systems.items():
        cells = [number(scores[metric.name].value, metric.digits) for metric in metrics]
        rows.append([name, *cells, number(_length_ratio(scores), 3)])
    signatures = _signatures(systems)
    goals = dict(enumerate([*(goal_of(metric.higher_is_better) for metric in metrics), RIGHT_RATIO], 1))
    headers = ["system", *signatures, "length ratio"]
    tables = [Table("Scores", headers, rows, list(signatures.values()), goals=goals)]
    if segments:
        tables += [_segment_table(name, scores) for name, scores in systems.items()]
    return tables


def scores_json(systems: Mapping[str, Scores], segments: bool) -> dict[str, Any]:
    entries = []
    for name, scores in systems.items():
        entry: dict[str, Any] = {
            "name": name,
            "scores": {metric: score.value for metric, score in scores.items()},
            "length_ratio": _length_ratio(scores),
        }
        if segments:
            entry["segments"] = {metric: score.segments.tolist() for metric, score in scores.items()}
        entries.append(entry)
    return {"systems": entries, "signatures": _signatures(systems)}


def comparison_tables(comparison: Comparison, sweep: bool = False, all_pairs: bool = False) -> list[Table]:
    tables, settings = [score_table(comparison)], comparison.settings
    if len(comparison.systems.names) > 1:
        tables.append(pair_table(comparison, all_pairs))
        for name, verdict in comparison.metrics.items():
            title = f"Clusters by {name} at {settings.alpha:g}"
            tables.append(cluster_table(title, verdict.clustering, settings.cluster_by))
            if sweep:
                rows = [[f"{level:g}", spelled(verdict.clustering_at(level))] for level in SWEPT_LEVELS]
                headers = ["level", "clusters, best first"]
                tables.append(Table(f"Clusters by {name} at each level", headers, rows, text_columns=2))
    return tables


def verdicts(comparison: Comparison) -> dict[str, str]:
    """For each metric, what the tests show, in a few sentences. There must be two systems or more."""
    return {
        verdict.metric.label: _verdict(verdict, comparison.settings)
        for verdict in comparison.metrics.values()
    }


def _verdict(verdict: Verdict, settings: Significance) -> str:
    """The baseline, or else the best system, against each of the others."""
    ranking, digits = verdict.clustering.names, verdict.metric.digits
    anchor = ranking[0] if settings.baseline is None else settings.baseline
    others = [name for name in ranking if name != anchor]
    winner = {name: verdict.pair(name, anchor).better for name in others}
    better = [name for name in others if winner[name] == name]
    worse = [name for name in others if winner[name] == anchor]
    unclear = [name for name in others if winner[name] is None]
    sentences = []
    if settings.baseline is None and len(others) > 1:
        sentences.append(f"{anchor} has the best score, {number(verdict.estimates[anchor].score, digits)}.")
    if better:
        sentences.append(
            f"{abridged(better)} {'is' if len(better) == 1 else 'are'} significantly better than {anchor}."
        )
    if worse:
        sentences.append(f"{anchor} is significantly better than {abridged(worse)}.")
    if unclear and settings.one_sided and settings.baseline is not None:
        sentences.append(f"The test does not show {abridged(unclear)} to be better than {anchor}.")
    elif unclear:
        sentences.append(
            f"The test finds no significant difference between {anchor} and {abridged(unclear)}."
        )
    first, second = (anchor, others[0]) if settings.baseline is None else (others[0], anchor)
    pair = verdict.pair(first, second)
    change, its_interval, p = gain_cells(pair, digits)
    p = f"p = {p}".replace("= <", "< ")
    sentences.append(f"{first} minus {second} is {change}, with the interval {its_interval} and {p}.")
    if pair.better is None and pair.least_detectable:
        sentences.append(
            f"A true difference of less than {number(pair.least_detectable, digits)} would often be missed."
        )
    return " ".join(sentences)


def score_table(comparison: Comparison) -> Table:
    ratios, verdicts = comparison.systems.length_ratios(), comparison.metrics
    first, ranked = next(iter(verdicts.items()))
    ranks = ranked.clustering.rank_ranges
    columns = [Column("system", list(ranks))]
    for name, verdict in verdicts.items():
        columns += _estimate_columns(name, verdict, list(ranks))
    columns.append(
        Column("rank", [f"{best}-{worst}" if best < worst else str(best) for best, worst in ranks.values()])
    )
    if ratios:
        columns.append(Column("length ratio", [number(ratios[name], 3) for name in ranks], goal=RIGHT_RATIO))
    ranked_by = "significance tests" if comparison.settings.cluster_by == "test" else "intervals"
    sd_runs = " sd runs: over optimiser runs." if "sd runs" in (column.header for column in columns) else ""
    notes = [
        f"rank: the range of places that the {first} {ranked_by} allow.",
        f"sd test: the standard deviation over resampled test sets.{sd_runs}",
    ]
    notes += [
        verdict.signature + ("" if verdict.metric.higher_is_better else " (lower is better)")
        for verdict in verdicts.values()
    ]
    return table_of_columns("Scores", columns, notes)


def pair_table(comparison: Comparison, all_pairs: bool = True) -> Table:
    """Unless `all_pairs`, many systems show only each against the next in the ranking."""
    verdicts, settings = comparison.metrics, comparison.settings
    first = next(iter(verdicts.values()))
    shown, names = [(str(pair.a), str(pair.b)) for pair in first.pairs], ["a", "b"]
    if settings.baseline is not None:  # a change is the system's score minus the baseline's
        shown, names = [(system, baseline) for baseline, system in shown], ["system", "baseline"]
    notes = [f"* p <= {settings.alpha:g}. {comparison.signature}"]
    if settings.holm:
        notes.append("Holm's correction applies to the intervals, ranks and clusters too.")
    if settings.one_sided:
        reach = ", and reach 0 on the side that is not tested" if settings.baseline is not None else ""
        notes.append(
            f"The tests are one-sided, so these intervals cover {100 * (1 - 2 * settings.alpha):g}%{reach}."
        )
    if len(shown) > _MOST_PAIRS and not all_pairs and settings.baseline is None:
        notes.append(
            f"Each system against the next; {spelt('all_pairs', True)} shows all {len(shown):,} pairs."
        )
        shown = list(pairwise(first.clustering.names))
    columns = [Column(names[0], [a for a, _ in shown]), Column(names[1], [b for _, b in shown])]
    change = "a - b" if settings.baseline is None else "change"
    for metric, verdict in verdicts.items():
        pairs, digits = [verdict.pair(a, b) for a, b in shown], verdict.metric.digits
        columns += [
            Column(change, [number(pair.difference, digits, "+") for pair in pairs], metric),
            Column("interval", [interval(pair.low, pair.high, digits) for pair in pairs], metric),
            Column("p", [f"{p_value(pair.p)} {star(bool(pair.better))}" for pair in pairs], metric),
        ]
        if verdict is first:
            columns += [
                Column("detectable", [number(pair.least_detectable, digits) for pair in pairs], metric),
                Column("needs", [_about(pair.sentences_needed) for pair in pairs], metric),
            ]
    if settings.baseline is not None:
        notes.append("change: the system's score minus the baseline's.")
    notes.append(
        f"detectable: the smallest true difference that this test set finds {POWER:.0%} of the time. "
        "needs: about how many sentences would detect the observed difference that often."
    )
    return table_of_columns("Pairwise tests", columns, notes, text_columns=2)


def cluster_table(title: str, clustering: Clustering, cluster_by: str = "test") -> Table:
    rows = [[str(rank), "  ".join(cluster)] for rank, cluster in enumerate(clustering.clusters, 1)]
    apart = "differ significantly" if cluster_by == "test" else "have intervals that do not overlap"
    notes = [f"No two systems of a cluster {apart}. Clusters may overlap."]
    if not clustering.is_ordered:
        notes.append(
            "The tests contradict the ranking here: one cluster has no system that beats any of a later one."
        )
    return Table(title, ["rank", "systems"], rows, notes, text_columns=2)


def spelled(clustering: Clustering) -> str:
    return " ".join(f"{{{', '.join(cluster)}}}" for cluster in clustering.clusters)


def _segment_table(name: str, scores: Scores) -> Table:
    by_line = zip(*(score.segments for score in scores.values()), strict=True)
    rows = [[str(line), *(number(value, 4) for value in values)] for line, values in enumerate(by_line, 1)]
    return Table(f"{name} by segment", ["line", *scores], rows)


def _length_ratio(scores: Scores) -> float:
    """The first metric's, since the ratio is the same under every metric."""
    return next(iter(scores.values())).length_ratio


def _signatures(systems: Mapping[str, Scores]) -> dict[str, str]:
    """The first system's, since the signatures are the same for every system."""
    return {metric: score.signature for metric, score in next(iter(systems.values())).items()}


def _about(count: int | None) -> str:
    """Rounded to two digits, because it depends on the observed difference, which is itself uncertain."""
    return "n/a" if count is None else f"{round(count, 2 - len(str(count))):,}"


def _estimate_columns(metric: str, verdict: Verdict, systems: Sequence[str]) -> list[Column]:
    estimates, digits = [verdict.estimates[name] for name in systems], verdict.metric.digits
    goal = goal_of(verdict.metric.higher_is_better)
    intervals = [bounds(found.low, found.high, digits) for found in estimates]
    columns = [
        Column("score", [number(found.score, digits) for found in estimates], metric, goal),
        Column(interval_header(verdict.alpha), intervals, metric),
        Column("sd test", [number(found.sd_test_set, digits) for found in estimates], metric),
    ]
    if any(found.sd_runs is not None for found in estimates):
        columns.append(Column("sd runs", [number(found.sd_runs, digits) for found in estimates], metric))
    return columns
