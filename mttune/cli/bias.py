"""mttune bias"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar
from mttune.cli.shared.options import MetricSettings, OptionalReferencePaths, Printing, Seed, TextOptions
from mttune.cli.shared.outputs import declare_figure
from mttune.cli.shared.tuning_options import AllowMissing, FixedLists, ListPaths, StartPath
from objectives.support.errors import InputError

EXAMPLES = """
mttune bias run*.best100.out.gz -r ref.txt --init run1.dense --figure curve.png
mttune bias tune.nbest.gz -r tune.ref0 --objective offset=2 --objective mine.py:gain
"""
COMMON = ("-r", "--init", "--figure", "--objective")


def bias(
    lists: ListPaths,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    references: OptionalReferencePaths = None,
    init: StartPath = None,
    objectives: Annotated[
        list[str] | None,
        Option(
            "--objective",
            metavar="NAME",
            help="A further objective to show, by name or as FILE.py:NAME. May repeat.",
        ),
    ] = None,
    figure: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the length curve, as .png, .pdf or .svg.")
    ] = None,
    allow_missing: AllowMissing = False,
    seed: Seed = 1,
) -> None:
    """Diagnose the length bias of a system from its k-best lists.

    Good weights are moved toward shorter and longer output. The table shows the length ratio at which BLEU
    and each objective peak, and the ratio that PRO tunes to. The diagnosis says what to do.
    """
    from experiments.bias.curve import length_curve
    from experiments.reports.bias_report import example_paragraphs, peak_table
    from tuning.formats.weight_files import read_weights
    from tuning.pool.building import NoTarget

    declare_figure(figure, "--figure")
    options = text.for_metrics(settings)
    try:
        with progress_bar("measuring the length curve"):
            curve = length_curve(
                lists,
                text.references(references) if references else None,
                start=read_weights(init, text.encoding) if init else None,
                objectives=objectives or (),
                seed=seed,
                options=options,
                list_options=replace(
                    reading.with_additions(text.encoding, options), allow_missing=allow_missing
                ),
            )
    except NoTarget:
        raise InputError("name the references with -r") from None
    if figure:
        from experiments.reports.drawing import save_figure
        from experiments.reports.tuning_figures import curve_figure

        save_figure(curve_figure(curve), figure)
    if printing.as_json:
        print_json(curve.to_json())
    else:
        printing.tables([peak_table(curve)])
        for lines in example_paragraphs(curve):
            printing.paragraph(*lines)
        printing.paragraph(str(curve.diagnosis))
