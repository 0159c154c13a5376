"""mttune tune"""

from typing import Annotated

from typer import Option

from mttune.cli.shared.console import note, print_json, progress_bar
from mttune.cli.shared.options import MetricSettings, Printing, TextOptions
from mttune.cli.shared.pools import HeldOut, Target, read_pools
from mttune.cli.shared.tuning_options import (
    FixedLists,
    Learning,
    ListPaths,
    StartPath,
    WeightsOutput,
)

EXAMPLES = """
mttune tune tune.nbest.gz -r tune.ref0 --init moses.ini --objective bp-smoothed -o tuned.ini
mttune tune run*.best100.out.gz -r ref --optimizer mert -o weights
mttune tune mert-work --optimizer mira -o weights
mttune tune samples.jsonl --scores comet.txt --length-feature -o weights
"""
COMMON = ("-r", "-o", "--init", "--optimizer", "--objective", "--length-ratio", "--metric")


def tune(
    lists: ListPaths,
    output: WeightsOutput,
    target: Target,
    learning: Learning,
    held_out: HeldOut,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    init: StartPath = None,
    iterations: Annotated[
        int | None,
        Option(help="Rounds of optimising and reranking (1; 5 for objectives that need earlier ones)."),
    ] = None,
) -> None:
    """Learn weights from k-best lists.

    A LIST may also be a features.dat file or a Moses work folder, which need no references. With -r, a
    folder's lists are read.
    """
    from experiments.choosing.unseen import judge_on_test_set
    from experiments.reports.tuning_tables import tuning_json, tuning_tables
    from tuning import fixed_lists as tuner
    from tuning.formats.weight_files import load_weights, read_weights, write_weights
    from tuning.lists.derived import labelled

    method = learning.method()
    start = load_weights(read_weights(init, text.encoding) if init else None)
    pool, test_pool = read_pools(lists, target, held_out, reading, text, settings, start)
    start = labelled(start, pool.features.names)
    with progress_bar("tuning") as progress:
        result = tuner.tune(
            pool,
            optimizer=method.optimizer,
            objective=method.objective,
            start=start,
            seed=method.seed,
            iterations=iterations,
            progress=progress,
            length_ratio=method.length_ratio,
        )
    tested = judge_on_test_set(test_pool, start, result.weights, method.seed) if test_pool else None
    write_weights(output.output, result.weights, output.weights_format)
    if printing.as_json:
        print_json(tuning_json(pool, result, tested))
    else:
        printing.tables(tuning_tables(pool, result, tested))
    if result.hint:
        note(f"hint: {result.hint}")
