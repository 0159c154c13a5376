"""A study's results as tables: a compact one first, then the details beside any published figures."""

from statistics import fmean, stdev

from experiments.harness.groups import Group
from experiments.harness.measures import Measure
from experiments.harness.study import UNTUNED
from experiments.harness.summary import DatasetSummary
from experiments.reports.comparison_tables import cluster_table
from experiments.reports.table import Table, gain_cells, number, table_of


def compact_tables(summary: DatasetSummary) -> list[Table]:
    """One for each metric that was tuned toward, which is nearly always one."""
    if not summary.has_test:
        rows = [
            {"variant": _name(summary, variant), **_tuning_cells(summary, variant)}
            for variant in summary.all_runs
        ]
        return [table_of(summary.label, rows, _notes(summary))]
    tables = []
    for measure, gains in zip(summary.measures, summary.gains, strict=True):
        metric, rows = measure.metric, []
        for variant in filter(measure.__contains__, summary.all_runs):
            row = {"variant": _name(summary, variant)}
            if summary.has_ratio:
                row["tune ratio"] = number(summary.mean(variant, "tune", "length_ratio"), 3)
                star = _star(summary.is_significant(summary.length_gains.get(variant)))
                row["test ratio"] = number(summary.mean(variant, "test", "length_ratio"), 3) + star
            row[f"test {metric.label}"] = number(measure.mean(variant), metric.digits)
            row["change"], row["interval"], row["p"] = gain_cells(gains.get(variant), metric.digits)
            row["p"] += _star(summary.is_significant(gains.get(variant)))
            rows.append(row)
        tables.append(table_of(summary.label, rows, [*_notes(summary), _test_note(summary, measure)]))
    return tables


def detailed_tables(summary: DatasetSummary) -> list[Table]:
    tables = [_group_table(summary, group, explain=group is summary.groups[-1]) for group in summary.groups]
    for measure in summary.measures:
        if len(measure.clustering.names) > 1:
            tables.append(
                cluster_table(f"{summary.label}: clusters by test {measure.metric.label}", measure.clustering)
            )
    return tables


def _name(summary: DatasetSummary, variant: str) -> str:
    return f"{variant} (+)" if variant == summary.recommended else variant


def _star(is_significant: bool) -> str:
    return "*" if is_significant else " "


def _notes(summary: DatasetSummary) -> list[str]:
    seeds = len(summary.runs[summary.baseline])
    notes = [f"Means of {seeds} seeds." if seeds > 1 else "One seed, so the luck of tuning is not counted."]
    if summary.dataset.has_fresh_data and seeds > 1:
        notes[0] = f"Means of {seeds} seeds, each with data of its own."
    if folds := summary.dataset.get("folds"):
        notes[0] += f" Test figures are held out in {folds} folds."
    if summary.recommended:
        notes[0] += " (+) Recommended for length."
    return notes


def _test_note(summary: DatasetSummary, measure: Measure) -> str:
    testing = summary.testing
    test = f"test:ar|runs:{testing.runs}" if measure.shuffles else "test:t|runs:sample"
    return (
        f"Changes from {summary.baseline}, with {'corrected ' * testing.holm}{100 * (1 - testing.alpha):g}% "
        f"intervals. * p <= {testing.alpha:g}. {test}|correction:{'holm' if testing.holm else 'none'}"
    )


def _group_table(summary: DatasetSummary, group: Group, explain: bool) -> Table:
    variants = [name for name in (UNTUNED, summary.baseline, *group.variants) if name in summary.all_runs]
    rows = [_detailed_cells(summary, variant, group.sentence_bleu) for variant in dict.fromkeys(variants)]
    notes = []
    if explain:
        notes.append("Means over seeds ± their deviation.")
        if summary.has_ratio:
            notes.append("BLEU is Moses': tokenised text, no smoothing. sBLEU is the mean BLEU+1.")
        if summary.has_cased:
            notes.append(
                "cased: BLEU / ratio against the raw references, tokenised as by NIST's mteval-v13a."
            )
        if summary.published:
            notes.append(
                f"paper: BLEU / ratio that Nakov et al. (2012) published for their "
                f"{summary.dataset.published} data."
            )
    return table_of(f"{summary.label}: {group.title}", rows, notes)


def _tuning_cells(summary: DatasetSummary, variant: str) -> dict[str, str]:
    cells = {}
    for metric in summary.metrics:
        if metric.name != "bleu":  # known on the tuning set only for those tuned toward it
            is_its_own = summary.all_runs[variant][0].metric == metric.name
            cells[f"tune {metric.label}"] = (
                _spread(summary.values(variant, "tune", "score"), metric.digits) if is_its_own else ""
            )
    return {**cells, **_bleu_cells(summary, variant, "tune")}


def _bleu_cells(summary: DatasetSummary, variant: str, part: str) -> dict[str, str]:
    if not summary.has_ratio:
        return {}
    return {
        f"{part} BLEU": _spread(summary.values(variant, part, "bleu"), 2),
        f"{part} ratio": _spread(summary.values(variant, part, "length_ratio"), 3),
    }


def _detailed_cells(summary: DatasetSummary, variant: str, sentence_bleu: bool) -> dict[str, str]:
    cells = {"variant": _name(summary, variant), **_tuning_cells(summary, variant)}
    parts = ("tune", "test") if summary.has_test else ("tune",)
    if summary.has_test:
        for measure in summary.measures:
            if measure.metric.name != "bleu" and variant in measure:
                cells[f"test {measure.metric.label}"] = _spread(
                    measure.values(variant), measure.metric.digits
                )
        cells.update(_bleu_cells(summary, variant, "test"))
    if summary.has_cased:
        cells["cased"] = _pair(
            *(summary.mean(variant, "cased", figure) for figure in ("bleu", "length_ratio"))
        )
    if sentence_bleu and summary.has_ratio:
        cells["sBLEU"] = " / ".join(number(summary.mean(variant, part, "sentence_bleu")) for part in parts)
    if paper := summary.published.get(variant):
        cells["paper tune"], cells["paper test"] = _pair(*paper[0:2]), _pair(*paper[2:4])
        if summary.has_cased:
            cells["paper cased"] = _pair(*paper[4:6])
        if sentence_bleu:
            cells["paper sBLEU"] = " / ".join(map(number, paper[6:]))
    return cells


def _pair(bleu: float, ratio: float) -> str:
    return f"{bleu:.2f} / {ratio:.3f}"


def _spread(values: list[float], digits: int) -> str:
    deviation = f"±{number(stdev(values), digits).removeprefix('0')}" if len(values) > 1 else ""
    return number(fmean(values), digits) + deviation
