"""mttune compare"""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar
from mttune.cli.shared.judging_options import SystemFiles, Testing
from mttune.cli.shared.options import (
    FigureFolder,
    MetricSettings,
    Printing,
    ReportPath,
    TextOptions,
    no_effect,
)
from mttune.cli.shared.outputs import declare, declare_folder
from objectives.support.errors import InputError

EXAMPLES = """
mttune compare systems/*.txt -r ref.txt -m bleu -m chrf --report report.html
mttune compare a.txt b.txt -r ref.txt -m miss --baseline a --one-sided
mttune compare --system 'old=old.run*.txt' --system 'new=new.run*.txt' -r ref.txt
mttune compare comet/*.txt --scores
"""
COMMON = ("-r", "--metric", "--baseline", "--report")


@dataclass
class Hypotheses:
    heading = "Significance"

    baseline: Annotated[
        str | None, Option(metavar="NAME", help="Report only the pairs with this system.")
    ] = None
    one_sided: Annotated[
        bool, Option("--one-sided", help="Test for better than the baseline, or else for the observed order.")
    ] = False
    holm: Annotated[
        bool, Option("--holm", help="Correct p-values, intervals and clusters for the number of pairs.")
    ] = False
    cluster_by: Annotated[
        str, Option(metavar="HOW", help="test, or interval: overlap of the scores' intervals.")
    ] = "test"
    way_with_runs: Annotated[
        str,
        Option(
            "--runs",
            metavar="HOW",
            help="Several optimiser runs are a sample (a t test); or shuffle them together, or independent.",
        ),
    ] = "sample"
    independent_runs: Annotated[
        bool, Option("--independent-runs", help="--runs independent, as multeval does.")
    ] = False


def compare(
    files: SystemFiles,
    testing: Testing,
    hypotheses: Hypotheses,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    sweep: Annotated[bool, Option("--sweep", help="Also cluster at the levels from 0.001 to 0.05.")] = False,
    all_pairs: Annotated[
        bool,
        Option("--all-pairs", help="With over six systems too; otherwise each is shown against the next."),
    ] = False,
    report: ReportPath = None,
    figures: FigureFolder = None,
    pair: Annotated[
        tuple[str, str] | None,
        Option(metavar="A B", help="The two systems that the report and figures look at closely."),
    ] = None,
) -> None:
    """Test which systems really differ, and cluster them."""
    from experiments.judging.significance.comparison import SWEPT_LEVELS, Comparison, Significance
    from experiments.reports.comparison_tables import comparison_tables
    from objectives.support.errors import require_known

    hypotheses.baseline = hypotheses.baseline and files.name_of(hypotheses.baseline)
    pair = (files.name_of(pair[0]), files.name_of(pair[1])) if pair else None
    if not (report or figures):
        no_effect("without --report or --figures", pair=pair)
    if printing.as_json or hypotheses.baseline:
        no_effect("with --json or --baseline", all_pairs=all_pairs)
    if all(len(paths) == 1 for paths in files.files.values()):
        no_effect(
            "with one run a system",
            runs=hypotheses.way_with_runs != "sample",
            independent_runs=hypotheses.independent_runs,
        )
    elif hypotheses.way_with_runs == "sample" and not hypotheses.independent_runs:
        no_effect(
            "on the t test of several runs (see --runs)",
            test=testing.test != Testing.test,
            samples=testing.samples != Testing.samples,
        )
    asked = vars(hypotheses).copy()
    significance = Significance(runs=asked.pop("way_with_runs"), **asked, **vars(testing))
    for name in filter(None, (significance.baseline, *(pair or ()))):
        require_known("system", name, files.files)
    declare(report, "--report", "page")
    declare_folder(figures, "--figures")
    if figures and len(files.files) < 2:
        raise InputError("the figures are about pairs of systems; name at least two")
    with progress_bar("comparing"):
        comparison = Comparison(files.count(text, settings, ["bleu"], keep_text=bool(report)), significance)
        if report:
            from experiments.reports.judging_report import judging_sections
            from experiments.reports.page import write_page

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
