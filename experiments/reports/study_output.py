"""Writing a study's results as CSV, tables, weight files, figures and an HTML report."""

import re
from collections.abc import Sequence
from pathlib import Path

from experiments.harness.results import StudyResults
from experiments.harness.summary import DatasetSummary, findings, summarise
from experiments.reports.drawing import Figures, save_figures
from experiments.reports.error_tables import rate_table
from experiments.reports.gallery import error_drawings, in_detail, study_drawings
from experiments.reports.page import Section, write_page
from experiments.reports.study_tables import compact_tables, detailed_tables, variant_table
from experiments.reports.table import Table, as_csv, render
from objectives.support.errors import InputError, abridged
from objectives.support.files import write_lines, write_text
from tuning.formats.weight_files import format_weights


def write_study_outputs(results: StudyResults) -> list[Table]:
    """Write results.csv, tables.md, tables.tex, weights/, figures/ and report.html. Returns the tables."""
    return write_outputs(results, summarise(results))


def write_outputs(results: StudyResults, summaries: Sequence[DatasetSummary]) -> list[Table]:
    if not results.runs:
        raise InputError(f"{results.folder} holds no finished run")
    folder = results.folder
    write_text(folder / "results.csv", as_csv(results.rows()))
    _write_weights(results)
    tables = [
        table for summary in summaries for table in (*compact_tables(summary), *detailed_tables(summary))
    ]
    write_text(folder / "tables.md", render(tables, "markdown"))
    write_text(folder / "tables.tex", render(tables, "latex"))
    figures = Figures(study_drawings(summaries))
    save_figures(figures, folder / "figures")
    write_page(folder / "report.html", results.title, _sections(results, summaries, figures))
    return tables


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


def _sections(results: StudyResults, summaries: Sequence[DatasetSummary], figures: Figures) -> list[Section]:
    shown, by_caption = in_detail(summaries), list(figures.by_caption().items())
    found = {summary.label: " ".join(findings(summary)) for summary in shown}
    variants = {variant: runs[0] for summary in summaries for variant, runs in summary.all_runs.items()}
    sections = [
        Section("Findings", _preface(results, summaries), points=found, figures=dict(by_caption[:1])),
        Section("Results", tables=[table for summary in shown for table in compact_tables(summary)]),
        Section("The variants", tables=[variant_table(list(variants.values()))]),
        Section("Details"),
        Section("More figures", figures=dict(by_caption[1:]), level=3, folded=True),
    ]
    for summary in summaries:
        tables, drawn = detailed_tables(summary), {}
        if summary not in shown:
            tables = compact_tables(summary) + tables
        elif analyses := summary.error_analyses():
            tables.append(rate_table(analyses))
            drawn = Figures(error_drawings(analyses)).by_caption()
        messages = [[abridged(names), message] for message, names in remarks(summary).items()]
        messages += [[variant, runs[0].hint] for variant, runs in summary.runs.items() if runs[0].hint]
        if messages:
            title = "Warnings, and the first seed's hints"
            tables.append(Table(title, ["variant", "message"], messages, text_columns=2))
        text = "Error classes are those of the first seed." if drawn else ""
        sections.append(Section(summary.label, text, tables, drawn, level=3, folded=True))
    return sections


def _preface(results: StudyResults, summaries: Sequence[DatasetSummary]) -> str:
    text = "The length ratio is the length of the output divided by that of the references."
    if any(summary.dataset.is_simulated for summary in summaries):
        text += " Datasets marked as simulated come from a simulated decoder, not from a translation system."
    if results.unfinished:
        text += f" {len(results.unfinished):,} runs are unfinished and are left out."
    return text
