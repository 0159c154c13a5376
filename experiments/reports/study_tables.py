"""A study's results as tables: compact ones, detailed ones with any published figures, and a glossary."""

from collections.abc import Sequence
from statistics import fmean, stdev

from experiments.harness.measures import VariantScores
from experiments.harness.results import UNTUNED, Group, StoredRun
from experiments.harness.summary import DatasetSummary
from experiments.reports.comparison_tables import cluster_table
from experiments.reports.table import Table, gain_cells, number, table_of
from objectives.by_name import describe_objective


def compact_tables(summary: DatasetSummary) -> list[Table]:
    """A table for each metric that was tuned toward. Most studies have only one."""
    if not summary.has_test:
        rows = [
            {"variant": _name(summary, variant), **_tuning_cells(summary, variant)}
            for variant in summary.all_runs
        ]
        return [table_of(summary.label, rows, [_seeds_note(summary)])]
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
        tables.append(table_of(summary.label, rows, [_seeds_note(summary), _test_note(summary, measure)]))
    return tables


def detailed_tables(summary: DatasetSummary) -> list[Table]:
    tables = [_group_table(summary, group, explain=group is summary.groups[-1]) for group in summary.groups]
    for measure in summary.measures:
        if len(measure.clustering.names) > 1:
            title = f"{summary.label}: clusters by test {measure.metric.label}"
            tables.append(cluster_table(title, measure.clustering))
    return tables


def _name(summary: DatasetSummary, variant: str) -> str:
    return f"{variant} (+)" if variant == summary.recommended else variant


def _star(is_significant: bool) -> str:
    return "*" if is_significant else " "


def _seeds_note(summary: DatasetSummary) -> str:
    seeds = len(summary.runs[summary.baseline])
    if seeds == 1:
        note = "One seed, so the variance between optimiser runs is not measured."
    elif summary.dataset.has_fresh_data:
        note = f"Means of {seeds} seeds, each with data of its own."
    else:
        note = f"Means of {seeds} seeds."
    if folds := summary.dataset.get("folds"):
        note += f" Test figures are held out in {folds} folds."
    if summary.recommended:
        note += " (+) Recommended for length."
    return note


def _test_note(summary: DatasetSummary, measure: VariantScores) -> str:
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
        notes.append("Means over seeds ± their standard deviation.")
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
        if metric.name != "bleu":  # a tuning score is stored only for the metric that was tuned toward
            was_tuned = summary.all_runs[variant][0].metric == metric.name
            scores = summary.values(variant, "tune", "score")
            cells[f"tune {metric.label}"] = _spread(scores, metric.digits) if was_tuned else ""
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
            metric = measure.metric
            if metric.name != "bleu" and variant in measure:
                cells[f"test {metric.label}"] = _spread(measure.values(variant), metric.digits)
        cells.update(_bleu_cells(summary, variant, "test"))
    if summary.has_cased:
        bleu, ratio = summary.mean(variant, "cased", "bleu"), summary.mean(variant, "cased", "length_ratio")
        cells["cased"] = _pair(bleu, ratio)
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


_OPTIMIZERS = {
    "pro": "pairwise ranking (PRO)",
    "mira": "large margins (batch MIRA)",
    "mert": "exact line searches (MERT)",
    "regression": "linear regression",
    "risk": "gradient ascent on the expected score",
    "blend": "a mean of several optimisers",
}
_SETTINGS = {
    "threshold": "pairs must differ in gain by {}",
    "acceptance": "{} pairs are accepted",
    "max_length_gap": "pairs that differ by over {} words are dropped",
    "length_ratio": "the length is then set to a ratio of {}",
    "metric": "the metric is {}",
}


def variant_table(runs: Sequence[StoredRun]) -> Table:
    """A description of each variant in words, given one run of each."""
    rows = [[run.variant, _meaning(run)] for run in runs]
    return Table("What each variant is", ["variant", "is"], rows, text_columns=2)


def _meaning(run: StoredRun) -> str:
    if run.variant == UNTUNED:
        return "the start weights"
    parts = [f"{_OPTIMIZERS.get(run.optimizer, run.optimizer)} toward {describe_objective(run.objective)}"]
    for setting in run.variant.split(":")[1:]:
        key, _, value = setting.partition("=")
        if key in _SETTINGS:
            parts.append(_SETTINGS[key].format(value))
    return "; ".join([*parts, *run.get("notes", ())])
