"""Writing a study's results as CSV, tables, weight files, figures and an HTML report."""

import re
from collections.abc import Sequence
from pathlib import Path

from experiments.harness.across import AcrossDatasets
from experiments.harness.results import StudyResults, open_results
from experiments.harness.summary import DatasetSummary, findings, summarise
from experiments.reports.across_tables import across_tables, change_tables, dataset_table
from experiments.reports.drawing import Figures, save_figures
from experiments.reports.error_tables import rate_table
from experiments.reports.gallery import across_drawings, error_drawings, in_detail, study_drawings
from experiments.reports.page import Section, write_page
from experiments.reports.study_tables import compact_tables, detailed_tables, variant_table
from experiments.reports.table import Table, as_csv, render
from objectives.support.arguments import flexible
from objectives.support.errors import InputError, abridged
from objectives.support.files import FilePath, write_lines, write_text
from tuning.formats.weight_files import format_weights

_FEW = 3  # with more datasets, the summary across them takes the place of a table for each


@flexible
def write_study_outputs(
    results: StudyResults | FilePath, *, columns: str | Sequence[str] | None = None
) -> list[Table]:
    """Write results.csv, tables.md, tables.tex, weights/, figures/ and report.html in the study's folder.

    Args:
        results: What `run_study` returned, or its folder.
        columns: The columns of the compact tables, as in `["test_bleu", "change"]`.

    Returns:
        The tables that were written.
    """
    results = results if isinstance(results, StudyResults) else open_results(results)
    return write_outputs(results, summarise(results), columns)


def write_outputs(
    results: StudyResults, summaries: Sequence[DatasetSummary], columns: str | Sequence[str] | None = None
) -> list[Table]:
    if not results.runs:
        raise InputError(f"{results.folder} holds no finished run")
    folder = results.folder
    write_text(folder / "results.csv", as_csv(results.run_rows()))
    _write_weights(results)
    across = AcrossDatasets(results, summaries)
    tables = [*across_tables(across), *change_tables(across)]
    for summary in summaries:
        tables += [*compact_tables(summary, columns), *detailed_tables(summary)]
    write_text(folder / "tables.md", render(tables, "markdown"))
    write_text(folder / "tables.tex", render(tables, "latex"))
    figures, across_figures = Figures(study_drawings(summaries)), Figures(across_drawings(across))
    save_figures({**figures, **across_figures}, folder / "figures")
    sections = [
        *_opening(results, summaries, across, figures, across_figures),
        *_dataset_sections(
            summaries, in_opening=() if _has_many(summaries, across) else in_detail(summaries)
        ),
    ]
    write_page(folder / "report.html", results.title, sections)
    return tables


def terminal_parts(
    summaries: Sequence[DatasetSummary],
    across: AcrossDatasets,
    details: bool,
    columns: str | None,
) -> list[tuple[list[Table], list[str]]]:
    """What the terminal shows, in order: tables, and the sentences that follow them."""
    parts: list[tuple[list[Table], list[str]]] = []
    if _has_many(summaries, across) and not details and not columns:
        parts.append(([dataset_table(summaries)], []))
    else:
        for summary in summaries:
            parts.append((compact_tables(summary, columns), findings(summary)))
            if details:
                parts.append((detailed_tables(summary), []))
    if across and details:
        parts.append((change_tables(across), []))
    if across and (details or len(summaries) > 2):  # two tables are as quick to read as their summary
        parts.append((across_tables(across), across.findings()))
    return parts


def study_notes(results: StudyResults, summaries: Sequence[DatasetSummary]) -> list[str]:
    """How the study compares with the paper, and why it may differ from `tune`."""
    return [*filter(None, (summary.published_note for summary in summaries)), *results.notes]


def _has_many(summaries: Sequence[DatasetSummary], across: AcrossDatasets) -> bool:
    return bool(across) and len(summaries) > _FEW


def remarks(summary: DatasetSummary) -> dict[str, list[str]]:
    """Each warning that the runs gave, with the variants that gave it."""
    by_message: dict[str, list[str]] = {}
    for variant, runs in summary.runs.items():
        messages = [message for run in runs for message in run.warnings]
        if runs[0].get("no_effect"):
            messages.append(f"no effect, being constant inside every list: {abridged(runs[0]['no_effect'])}")
        for message in dict.fromkeys(messages):
            by_message.setdefault(message, []).append(variant)
    return by_message


def _write_weights(results: StudyResults) -> None:
    """weights/DATASET/VARIANT.seedN.weights, where `_` replaces characters that are unsafe in a file name."""
    taken: set[str] = set()
    for run in results.runs:
        dataset, variant = (re.sub(r"[^\w=+,.-]|^\.", "_", name)[:60] for name in (run.dataset, run.variant))
        path = Path("weights", dataset or "_", f"{variant}.seed{run.seed}.weights")
        if str(path).casefold() in taken:
            path = path.with_suffix(f".{run.key}.weights")
        taken.add(str(path).casefold())
        (results.folder / path).parent.mkdir(parents=True, exist_ok=True)
        write_lines(results.folder / path, format_weights(run.weights))


def _opening(
    results: StudyResults,
    summaries: Sequence[DatasetSummary],
    across: AcrossDatasets,
    figures: Figures,
    across_figures: Figures,
) -> list[Section]:
    preface, each = _preface(results, summaries), list(figures.by_caption().items())
    together, verdicts = list(across_figures.by_caption().items()), " ".join(across.findings())
    if _has_many(summaries, across):
        featured = 1 if "sweeps" in figures else 0
        tables = [dataset_table(summaries), *change_tables(across)]
        sections = [
            Section(
                "Findings",
                preface,
                across_tables(across),
                dict(each[:featured] + together[:1]),
                points={"Across datasets": verdicts},
            ),
            Section("Results", tables=tables, figures=dict(together[1:])),
        ]
        more = each[featured:]
    else:
        shown = in_detail(summaries)
        found = {summary.label: " ".join(findings(summary)) for summary in shown}
        sections = [Section("Findings", preface, points=found, figures=dict(each[:1]))]
        if across:
            sections.append(Section("Across datasets", verdicts, across_tables(across), dict(together[:1])))
        sections.append(
            Section("Results", tables=[table for summary in shown for table in compact_tables(summary)])
        )
        more = each[1:] + together[1:]
    variants = {variant: runs[0] for summary in summaries for variant, runs in summary.all_runs.items()}
    return [
        *sections,
        Section("The variants", tables=[variant_table(list(variants.values()))]),
        Section("Details"),
        Section("More figures", figures=dict(more), level=3, folded=True),
    ]


def _dataset_sections(
    summaries: Sequence[DatasetSummary], in_opening: Sequence[DatasetSummary]
) -> list[Section]:
    """A folded section for each dataset, with whatever the opening sections do not show of it."""
    sections, shown = [], in_detail(summaries)
    for summary in summaries:
        tables, drawn, sentences = detailed_tables(summary), {}, []
        if summary not in in_opening:
            tables, sentences = compact_tables(summary) + tables, findings(summary)
        if summary in shown and (analyses := summary.error_analyses()):
            tables.append(rate_table(analyses))
            drawn = Figures(error_drawings(analyses)).by_caption()
            sentences.append("Error classes are those of the first seed.")
        messages = [[abridged(names), message] for message, names in remarks(summary).items()]
        messages += [[variant, runs[0].hint] for variant, runs in summary.runs.items() if runs[0].hint]
        if messages:
            title = "Warnings, and the first seed's hints"
            tables.append(Table(title, ["variant", "message"], messages, text_columns=2))
        sections.append(Section(summary.label, " ".join(sentences), tables, drawn, level=3, folded=True))
    return sections


def _preface(results: StudyResults, summaries: Sequence[DatasetSummary]) -> str:
    text = "The length ratio is the length of the output divided by that of the references."
    if any(summary.dataset.is_simulated for summary in summaries):
        text += " Datasets marked as simulated come from a simulated decoder, not from a translation system."
    text = " ".join([text, *study_notes(results, summaries)])
    if results.unfinished:
        text += f" {len(results.unfinished):,} runs are unfinished and are left out."
    return text
