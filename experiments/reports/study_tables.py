"""A study's results as tables: compact ones, detailed ones with any published figures, and a glossary."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean, stdev

from experiments.harness.measures import VariantScores
from experiments.harness.results import UNTUNED, Group, StoredMetric, StoredRun
from experiments.harness.summary import DatasetSummary
from experiments.judging.significance.difference import Difference
from experiments.reports.comparison_tables import cluster_table
from experiments.reports.table import (
    RIGHT_RATIO,
    Column,
    Table,
    gain_cells,
    goal_of,
    interval_header,
    number,
    star,
    table_of,
    table_of_columns,
)
from objectives.by_name import describe_objective
from objectives.support.errors import InputError, require_known

# What the user can pick for a compact table. The score is that of the metric that was tuned toward, and
# `change`, `interval`, `p` and `sd` are of the test score.
COLUMNS = (
    *("tune_score", "tune_bleu", "tune_ratio"),
    *("test_ratio", "ratio_change", "ratio_interval", "ratio_p"),
    *("test_score", "test_bleu", "sd", "change", "interval", "p"),
)
_DEFAULT_COLUMNS = ("tune_ratio", "test_ratio", "ratio_change", "test_score", "change", "interval", "p")
# A test's star goes on the first of its columns that is shown.
_STARRED = (
    ("change", "test_score", "p", "interval"),
    ("ratio_change", "test_ratio", "ratio_p", "ratio_interval"),
)


def compact_tables(summary: DatasetSummary, columns: str | Sequence[str] | None = None) -> list[Table]:
    """A table for each metric that was tuned toward. Most studies have only one.

    `columns` are some of COLUMNS, as a list or joined by commas. Any that the dataset lacks are left out.
    """
    picked = picked_columns(columns)
    if summary.has_test:
        return [
            _compact_table(summary, measure, gains, picked or _DEFAULT_COLUMNS)
            for measure, gains in zip(summary.measures, summary.gains, strict=True)
        ]
    if picked:
        variants = list(summary.all_runs)
        shown = _arranged(summary, variants, _mean_columns(summary, variants, summary.metrics[0]), picked)
        return [table_of_columns(summary.label, shown, [_seeds_note(summary)])]
    rows = [
        {"variant": _name(summary, variant), **_tuning_cells(summary, variant)}
        for variant in summary.all_runs
    ]
    return [_with_goals(summary, table_of(summary.label, rows, [_seeds_note(summary)]))]


def picked_columns(columns: str | Sequence[str] | None) -> list[str]:
    names = (
        columns.replace(",", " ").split() if isinstance(columns, str) else [] if columns is None else columns
    )
    picked = [name for name in names if name != "variant"]  # the variant's name is always shown
    for name in picked:
        require_known("column", name, COLUMNS)
    return picked


def _compact_table(
    summary: DatasetSummary, measure: VariantScores, gains: Mapping[str, Difference], picked: Sequence[str]
) -> Table:
    metric, variants = measure.metric, [variant for variant in summary.all_runs if variant in measure]
    if metric.name == "bleu":
        picked = ["test_score" if name == "test_bleu" else name for name in picked]
    coverage = interval_header(summary.testing.alpha)

    def change_columns(
        prefix: str, group: str, changes: Mapping[str, Difference], digits: int
    ) -> dict[str, Column]:
        cells = zip(*(gain_cells(changes.get(variant), digits) for variant in variants), strict=True)
        return {
            prefix + name: Column(coverage if name == "interval" else name, column, group)
            for name, column in zip(("change", "interval", "p"), cells, strict=True)
        }

    group, scores = f"test {metric.label}", [measure.values(variant) for variant in variants]
    means = [number(fmean(values), metric.digits) for values in scores]
    deviations = [number(stdev(values) if len(values) > 1 else None, metric.digits) for values in scores]
    columns = {
        **_mean_columns(summary, variants, metric),
        "test_score": Column("mean", means, group, goal_of(metric.higher_is_better)),
        "sd": Column("sd", deviations, group),
        **change_columns("", group, gains, metric.digits),
    }
    if summary.has_ratio:
        columns |= change_columns("ratio_", "test ratio", summary.length_gains, 3)
    for names, changes in zip(_STARRED, (gains, summary.length_gains), strict=True):
        if name := next((name for name in names if name in picked and name in columns), None):
            stars = [star(summary.is_significant(changes.get(variant))) for variant in variants]
            cells = [cell + mark for cell, mark in zip(columns[name].cells, stars, strict=True)]
            columns[name] = replace(columns[name], cells=cells)
    notes = [_seeds_note(summary), _test_note(summary, measure)]
    return table_of_columns(summary.label, _arranged(summary, variants, columns, picked), notes)


def _mean_columns(
    summary: DatasetSummary, variants: Sequence[str], metric: StoredMetric
) -> dict[str, Column]:
    """The columns that are means of what each run stored."""
    tuned = [
        number(summary.mean(variant, "tune", "score"), metric.digits)
        if summary.all_runs[variant][0].metric == metric.name
        else ""
        for variant in variants
    ]
    columns = {"tune_score": Column("mean", tuned, f"tune {metric.label}", goal_of(metric.higher_is_better))}
    if summary.has_ratio:
        for part in ("tune", "test") if summary.has_test else ("tune",):
            bleu = [number(summary.mean(variant, part, "bleu")) for variant in variants]
            ratio = [number(summary.mean(variant, part, "length_ratio"), 3) for variant in variants]
            columns[f"{part}_bleu"] = Column("mean", bleu, f"{part} BLEU", goal_of(True))
            columns[f"{part}_ratio"] = Column("mean", ratio, f"{part} ratio", RIGHT_RATIO)
    return columns


def _arranged(
    summary: DatasetSummary, variants: Sequence[str], columns: Mapping[str, Column], picked: Sequence[str]
) -> list[Column]:
    """The names, then the picked columns. A mean that is alone in its group takes the group's name."""
    shown = [columns[name] for name in dict.fromkeys(picked) if name in columns]
    if not shown:
        raise InputError(f"{summary.label} has none of these columns. Choose from: {', '.join(columns)}")
    sizes = Counter(column.group for column in shown)
    return [
        Column("variant", [_name(summary, variant) for variant in variants]),
        *(
            replace(column, header=column.group, group="")
            if column.header == "mean" and sizes[column.group] == 1
            else column
            for column in shown
        ),
    ]


def detailed_tables(summary: DatasetSummary) -> list[Table]:
    tables = [_group_table(summary, group, explain=group is summary.groups[-1]) for group in summary.groups]
    for measure in summary.measures:
        if len(measure.clustering.names) > 1:
            title = f"{summary.label}: clusters by test {measure.metric.label}"
            tables.append(cluster_table(title, measure.clustering))
    return tables


def _name(summary: DatasetSummary, variant: str) -> str:
    return f"{variant} (+)" if variant == summary.recommended else variant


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
    kind = {"max-t": "simultaneous ", "holm": "corrected "}.get(str(testing.correction), "")
    return (
        f"change: the variant minus {summary.baseline}, with {kind}{100 * (1 - testing.alpha):g}% "
        f"intervals. * p <= {testing.alpha:g}. {test}|correction:{testing.correction}"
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
    if summary.has_test and len(rows) > 1:
        notes.append(
            f"* This value differs from that of {summary.baseline}, at p <= {summary.testing.alpha:g}."
        )
    table = _with_goals(summary, table_of(f"{summary.label}: {group.title}", rows, notes))
    return replace(
        table,
        headers=[header.removeprefix("paper ") for header in table.headers],
        groups={place: "paper" for place, header in enumerate(table.headers) if header.startswith("paper ")},
    )


def _with_goals(summary: DatasetSummary, table: Table) -> Table:
    goals = {"BLEU": goal_of(True), "ratio": RIGHT_RATIO}
    goals |= {metric.label: goal_of(metric.higher_is_better) for metric in summary.metrics}
    by_header = {f"{part} {label}": goal for part in ("tune", "test") for label, goal in goals.items()}
    return replace(
        table,
        goals={place: by_header[header] for place, header in enumerate(table.headers) if header in by_header},
    )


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
        tested = {
            f"test {m.metric.label}": gains for m, gains in zip(summary.measures, summary.gains, strict=True)
        }
        for header, gains in {**tested, "test ratio": summary.length_gains}.items():
            if header in cells:
                cells[header] += star(summary.is_significant(gains.get(variant)))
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
