"""The tables of Graham et al. (2014) and of Stroppa and Owczarzak (2007), for the user's data."""

from itertools import combinations, product

import numpy as np

from experiments.judging.humans.agreement import ACCURACY_LEVELS, Accuracy, Agreement
from experiments.judging.significance.comparison import SWEPT_LEVELS
from experiments.judging.significance.resampling import TESTS
from experiments.reports.comparison_tables import cluster_table
from experiments.reports.table import Table, number


def agreement_tables(agreement: Agreement) -> list[Table]:
    alpha, tables = agreement.settings.alpha, []
    if agreement.human:
        tables += [_human_scores(agreement), _meta(agreement), _accuracy(agreement), _chi_square(agreement)]
        tables += [
            cluster_table(
                f"Clusters by people's {criterion} at {alpha:g}", agreement.human_clustering(criterion, alpha)
            )
            for criterion in agreement.human
        ]
        tables.append(_with_people(agreement))
    if len(agreement.metrics) > 1:
        tables.append(_between_metrics(agreement))
    return [*tables, _test_agreement(agreement)]


def _human_scores(agreement: Agreement) -> Table:
    means = np.column_stack([judged.means for judged in agreement.human.values()])
    rows = [
        [agreement.names[i], *(number(mean, 3) for mean in means[i])]
        for i in np.argsort(-means[:, 0], kind="stable")
    ]
    return Table("Human scores (higher is better)", ["system", *agreement.human], rows)


def _meta(agreement: Agreement) -> Table:
    best_first = sorted(
        agreement.meta.items(),
        key=lambda item: -(item[1].soft_pairwise_accuracy or item[1].pairwise_accuracy),
    )
    rows = []
    for metric, found in best_first:
        accuracies = found.pairwise_accuracy, found.soft_pairwise_accuracy, found.tie_calibrated_accuracy
        threshold = "n/a" if found.tie_threshold is None else f"{found.tie_threshold:.3g}"
        rows.append([metric, *(number(accuracy, 3) for accuracy in accuracies), threshold])
    notes = [
        "pairwise and soft pairwise are over pairs of systems; tie-calibrated is over each "
        "segment's pairs of outputs."
    ]
    if any("n/a" in row for row in rows):
        notes.append(
            "n/a: this needs segments that are named by their line numbers, and were rated for every system."
        )
    headers = ["metric", "pairwise", "soft pairwise", "tie-calibrated", "tie threshold"]
    return Table(f"The WMT accuracies, against people's {next(iter(agreement.human))}", headers, rows, notes)


def _accuracy(agreement: Agreement) -> Table:
    def cell(accuracy: Accuracy) -> str:
        return f"{accuracy.correct}: {accuracy.percent:.1f} [{accuracy.low:.1f}, {accuracy.high:.1f}]"

    rows = [
        [f"{level:g}", metric, *(cell(agreement.accuracy(metric, test, level)) for test in TESTS)]
        for level, metric in product(ACCURACY_LEVELS, agreement.metrics)
    ]
    notes = [
        f"Correct conclusions of {_pairs(agreement)}: percent [exact 95% interval]. The gold standard is "
        f"one-sided rank-sum tests on {', ties broken by '.join(agreement.human)}."
    ]
    return Table(
        "Accuracy of each test and metric against people", ["level", "metric", *TESTS], rows, notes, 2
    )


def _chi_square(agreement: Agreement) -> Table:
    cases = {}
    if len(agreement.metrics) > 1:
        for test in TESTS:
            cases[f"the metrics, under {test}"] = [(metric, test) for metric in agreement.metrics]
    for metric in agreement.metrics:
        cases[f"the tests, with {metric}"] = [(metric, test) for test in TESTS]
    rows = [
        [name, *(number(agreement.chi_square(group, level), 3) for level in ACCURACY_LEVELS)]
        for name, group in cases.items()
    ]
    return Table(
        "Chi-square p for equal accuracy", ["among", *(f"level {level:g}" for level in ACCURACY_LEVELS)], rows
    )


def _with_people(agreement: Agreement) -> Table:
    levels = sorted({agreement.settings.alpha, *SWEPT_LEVELS}, reverse=True)
    rows = [
        [criterion, metric, *(number(agreement.with_people(metric, criterion, level)) for level in levels)]
        for criterion, metric in product(agreement.human, agreement.metrics)
    ]
    notes = [
        "The ordered Rand statistic at each level: 1 is the same verdict on every pair, -1 the opposite."
    ]
    headers = ["criterion", "metric", *(f"{level:g}" for level in levels)]
    return Table("Cluster agreement with people", headers, rows, notes, 2)


def _between_metrics(agreement: Agreement) -> Table:
    metrics, alpha = agreement.metrics, agreement.settings.alpha
    rows = []
    for i, metric in enumerate(metrics[1:], 1):  # the lower triangle
        cells = [number(agreement.between_metrics(metric, other, alpha)) for other in metrics[:i]]
        rows.append([metric, *cells, *[""] * (len(metrics) - 1 - i)])
    return Table(f"Cluster agreement between metrics at {alpha:g}", ["metric", *metrics[:-1]], rows)


def _test_agreement(agreement: Agreement) -> Table:
    pairs = list(combinations(TESTS, 2))
    rows = []
    for level, metric in product(ACCURACY_LEVELS, agreement.metrics):
        counts = [agreement.test_agreement(metric, *pair, level).correct for pair in pairs]
        rows.append([f"{level:g}", metric, *map(str, counts)])
    notes = [
        f"Pairs, of {_pairs(agreement)}, on which two tests conclude the same. "
        f"{agreement.settings.samples:,} samples."
    ]
    headers = ["level", "metric", *map(" / ".join, pairs)]
    return Table("Agreement between the tests", headers, rows, [*notes, *agreement.signatures.values()], 2)


def _pairs(agreement: Agreement) -> int:
    return len(agreement.names) * (len(agreement.names) - 1) // 2
