"""mttune agreement"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar
from mttune.cli.shared.judging_options import SignificanceOptions, SystemFiles
from mttune.cli.shared.options import FigureFolder, MetricSettings, Printing, TextOptions, named_values
from mttune.cli.shared.outputs import declare_folder
from objectives.support.errors import InputError

EXAMPLES = """
mttune agreement systems/*.txt -r ref.txt --ratings human.tsv --criterion adequacy --criterion fluency
mttune agreement systems/*.txt -r ref.txt -m chrf --given comet=metrics.tsv:COMET --ratings mqm.tsv
mttune agreement systems/*.txt -r ref.txt -m bleu -m ter
"""
COMMON = ("-r", "--metric", "--ratings")


@dataclass
class RatingFile:
    heading = "People's ratings"

    ratings: Annotated[
        Path | None,
        Option(
            metavar="TABLE",
            help="A table with the columns system and score, and optionally segment, rater and criterion. "
            "MQM, Appraise and *.seg.score files are read too.",
        ),
    ] = None
    criterion: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="What to rank by. May repeat: a later one breaks ties. By default adequacy, fluency.",
        ),
    ] = None
    raw: Annotated[bool, Option("--raw", help="Do not turn each rater's scores into z-scores.")] = False
    ranks: Annotated[bool, Option("--ranks", help="Lower ratings are better.")] = False
    decimal_comma: Annotated[bool, Option("--decimal-comma", help="Read 1,234 as 1.234.")] = False
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="The header or number of the column with this role, as in score=3. May repeat.",
        ),
    ] = None
    ignore_field: Annotated[
        list[str] | None, Option(metavar="NAME", help="Ignore this column. May repeat.")
    ] = None


def agreement(
    files: SystemFiles,
    people: RatingFile,
    testing: SignificanceOptions,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    figures: FigureFolder = None,
) -> None:
    """Measure how well metrics and significance tests agree with human ratings.

    Gives the three accuracies of the WMT metrics task, and the tables of Graham et al. (2014) and of
    Stroppa and Owczarzak (2007), by default for BLEU, NIST, METEOR, TER and GTM. Without ratings, it
    compares the tests and metrics with each other.
    """
    from experiments.judging.humans.agreement import DEFAULT_METRICS, Agreement, judge_ratings
    from experiments.judging.humans.ratings import read_ratings
    from experiments.judging.significance.comparison import Significance
    from experiments.reports.agreement_tables import agreement_tables

    declare_folder(figures, "--figures")
    significance, human = Significance(**vars(testing)), {}
    if people.ratings:
        ratings = read_ratings(
            people.ratings,
            text.encoding,
            people.decimal_comma,
            dict(named_values(people.column, "--column")),
            people.ignore_field or (),
        )
        human = judge_ratings(
            ratings,
            list(files.files),
            people.criterion or (),
            not people.raw,
            -1 if people.ranks else 1,
            files.first_files,
        )
    elif figures or any(vars(people).values()):
        raise InputError("these options are about human ratings; name the table with --ratings")
    with progress_bar("testing"):
        found = Agreement(files.count(text, settings, DEFAULT_METRICS), human, significance)
    if figures:
        from experiments.reports import gallery
        from experiments.reports.drawing import save_figures

        save_figures(gallery.figures(found), figures)
    if printing.as_json:
        print_json(found.to_json())
    else:
        printing.tables(agreement_tables(found))
