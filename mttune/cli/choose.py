"""mttune choose"""

from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar, show_hint
from mttune.cli.shared.first_run import optimizers_compiled_meanwhile
from mttune.cli.shared.options import MetricSettings, Printing, ReportPath, Seed, TextOptions
from mttune.cli.shared.outputs import WeightsOutput, declare
from mttune.cli.shared.tuning_options import (
    FixedLists,
    ListPaths,
    StartPath,
    TargetOptions,
    TestSetOptions,
    read_pools,
)

EXAMPLES = """
mttune choose run*.best100.out.gz -r ref --init moses.ini -o tuned.ini
mttune choose tune.nbest.gz -r ref --variant pro --variant pro:bp-smoothed --variant mira:length_ratio=1 -o w
mttune choose --systems dev/*.txt -r dev.ref --consensus chrf -o weights
mttune choose samples.jsonl --scores samples.jsonl:comet --consensus chrf -o weights --report choice.html
"""
COMMON = ("-r", "-o", "--init", "--consensus", "--metric", "--report")


def choose(
    lists: ListPaths,
    output: WeightsOutput,
    target: TargetOptions,
    test_set: TestSetOptions,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    init: StartPath = None,
    variants: Annotated[
        list[str] | None,
        Option(
            "--variant",
            metavar="NAME",
            help="A method to try, as OPTIMIZER[:OBJECTIVE][:SETTING=VALUE]. May repeat. By default every "
            "optimiser, and PRO with each fix for BLEU+1 of Nakov et al. (2012).",
        ),
    ] = None,
    folds: Annotated[int, Option(metavar="K", help="The number of cross-validation folds.")] = 3,
    seed: Seed = 1,
    report: ReportPath = None,
) -> None:
    """Find the method that suits your lists, and tune it.

    Each method is scored by cross-validation, on sentences that it was not tuned on. The chosen one is
    then tuned on all sentences.
    """
    from experiments.choosing import choice
    from experiments.reports.tuning_tables import choice_json, choice_tables
    from tuning.formats.weight_files import read_weights, write_weights
    from tuning.method import as_method

    declare(report, "--report", "page")
    for name in set(variants or ()) - {"untuned"}:  # a mistyped name is refused before the lists are read
        as_method(name, seed)
    start = read_weights(init, text.encoding) if init else None
    with optimizers_compiled_meanwhile(["blend"]):
        pool, test_pool = read_pools(lists, target, test_set, reading, text, settings, start)
    with progress_bar("cross-validating") as progress:
        found = choice.choose(
            pool,
            start=start,
            variants=variants or None,
            folds=folds,
            seed=seed,
            test=test_pool,
            progress=progress,
        )
    write_weights(output.output, found.weights, output.weights_format)
    if report:
        from experiments.reports.gallery import figures
        from experiments.reports.page import Section, write_page

        section = Section("Advice", found.advice, choice_tables(found), figures(found).by_caption())
        write_page(report, "Which method to use", [section])
    if printing.as_json:
        print_json(choice_json(found))
    else:
        printing.tables(choice_tables(found))
        printing.paragraph(found.advice)
    show_hint(found.hint)
