"""mttune compare"""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar
from mttune.cli.shared.judging_options import SignificanceOptions, SystemFiles
from mttune.cli.shared.options import (
    FigureFolder,
    MetricSettings,
    Printing,
    ReportPath,
    TextOptions,
    no_effect,
)
from mttune.cli.shared.outputs import declare, declare_folder
from objectives.support.errors import InputError, require_known

EXAMPLES = """
mttune compare systems/*.txt -r ref.txt -m bleu -m chrf --report report.html
mttune compare a.txt b.txt -r ref.txt -m miss --baseline a --one-sided
mttune compare --system 'old=old.run*.txt' --system 'new=new.run*.txt' -r ref.txt
mttune compare comet/*.txt --scores
"""
COMMON = ("-r", "--metric", "--baseline", "--report")


@dataclass
class ComparisonOptions:
    heading = "Significance"

    baseline: Annotated[
        str | None, Option(metavar="NAME", help="Report only the pairs with this system.")
    ] = None
    one_sided: Annotated[
        bool,
        Option(
            "--one-sided",
            help="Test whether a system beats the baseline, or without one, the lower-scoring system.",
        ),
    ] = False
    holm: Annotated[
        bool, Option("--holm", help="Correct p-values, intervals and clusters for the number of pairs.")
    ] = False
    cluster_by: Annotated[
        str,
        Option(
            metavar="HOW",
            help="test (the significance test) or interval (whether the confidence intervals overlap).",
        ),
    ] = "test"
    run_test: Annotated[
        str,
        Option(
            "--runs",
            metavar="HOW",
            help="How to test several optimiser runs of a system: sample (a t test), together (a segment is "
            "swapped in all runs at once) or independent (in each run separately).",
        ),
    ] = "sample"
    independent_runs: Annotated[
        bool,
        Option("--independent-runs", help="The same as --runs independent, which is what multeval does."),
    ] = False


def compare(
    files: SystemFiles,
    testing: SignificanceOptions,
    comparing: ComparisonOptions,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    sweep: Annotated[
        bool, Option("--sweep", help="Also cluster at significance levels from 0.001 to 0.05.")
    ] = False,
    all_pairs: Annotated[
        bool,
        Option(
            "--all-pairs",
            help="Show every pair. By default, with over six systems, each is shown only against the next.",
        ),
    ] = False,
    report: ReportPath = None,
    figures: FigureFolder = None,
    pair: Annotated[
        tuple[str, str] | None,
        Option(metavar="A B", help="The two systems that the report and figures compare in detail."),
    ] = None,
) -> None:
    """Test which systems differ significantly, and group those that do not."""
    from experiments.judging.significance.comparison import SWEPT_LEVELS, Comparison, Significance
    from experiments.reports.comparison_tables import comparison_tables

    comparing.baseline = comparing.baseline and files.name_of(comparing.baseline)
    pair = (files.name_of(pair[0]), files.name_of(pair[1])) if pair else None
    if not (report or figures):
        no_effect("without --report or --figures", pair=pair)
    if printing.as_json or comparing.baseline:
        no_effect("with --json or --baseline", all_pairs=all_pairs)
    if all(len(paths) == 1 for paths in files.files.values()):
        no_effect(
            "with one run per system",
            runs=comparing.run_test != "sample",
            independent_runs=comparing.independent_runs,
        )
    elif comparing.run_test == "sample" and not comparing.independent_runs:
        no_effect(
            "on the t test of several runs (see --runs)",
            test=testing.test != SignificanceOptions.test,
            samples=testing.samples != SignificanceOptions.samples,
        )
    asked = vars(comparing).copy()
    significance = Significance(runs=asked.pop("run_test"), **asked, **vars(testing))
    for name in filter(None, (significance.baseline, *(pair or ()))):
        require_known("system", name, files.files)
    declare(report, "--report", "page")
    declare_folder(figures, "--figures")
    if figures and len(files.files) < 2:
        raise InputError("the figures are about pairs of systems; name at least two")
    with progress_bar("comparing"):
        comparison = Comparison(files.count(text, settings, ["bleu"], keep_text=bool(report)), significance)
        if report:
            from experiments.reports.page import judging_sections, write_page

            sections = judging_sections(comparison, files.error_analyses(text), pair)
            write_page(report, "Comparison of systems", sections)
        if figures:
            from experiments.reports.drawing import Figures, save_figures
            from experiments.reports.gallery import significance_drawings

            save_figures(Figures(significance_drawings(comparison, pair)), figures)
    if printing.as_json:
        document = comparison.to_json()
        if sweep:
            for name, verdict in comparison.metrics.items():
                document["metrics"][name]["sweep"] = [
                    {"alpha": level, "clusters": verdict.clustering_at(level).clusters}
                    for level in SWEPT_LEVELS
                ]
        print_json(document)
    else:
        printing.tables(comparison_tables(comparison, sweep, all_pairs))
