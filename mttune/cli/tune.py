"""mttune tune"""

from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json, progress_bar, show_hint
from mttune.cli.shared.first_run import optimizers_compiled_meanwhile
from mttune.cli.shared.options import MetricSettings, Printing, TextOptions
from mttune.cli.shared.outputs import WeightsOutput
from mttune.cli.shared.tuning_options import (
    FixedLists,
    ListPaths,
    MethodOptions,
    StartPath,
    TargetOptions,
    TestSetOptions,
    read_pools,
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
    target: TargetOptions,
    learning: MethodOptions,
    test_set: TestSetOptions,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    init: StartPath = None,
    iterations: Annotated[
        int | None,
        Option(
            help="Rounds of optimising and reranking. By default 1, or 5 for an objective that uses "
            "the output of earlier rounds."
        ),
    ] = None,
) -> None:
    """Learn weights from k-best lists.

    A LIST may also be Moses' features.dat or a Moses work folder. These hold BLEU counts, so they need no
    references. With -r, the folder's k-best lists are read instead.
    """
    from experiments.choosing.choice import tested
    from experiments.reports.tuning_tables import tuning_json, tuning_tables
    from tuning import fixed_lists
    from tuning.formats.weight_files import load_weights, read_weights, write_weights

    method = learning.method()
    reading.sparse_by_name |= method.is_classic
    start = load_weights(read_weights(init, text.encoding) if init else None)
    name = f"{learning.optimizer}:classic=true" if method.is_classic else learning.optimizer
    with optimizers_compiled_meanwhile([name]):
        pool, test_pool = read_pools(lists, target, test_set, reading, text, settings, start)
    with progress_bar("tuning") as progress:
        result = fixed_lists.tune(
            pool, None, method, start=start, iterations=iterations, progress=progress, test=test_pool
        )
    write_weights(output.output, result.weights, output.weights_format)
    on_test_set = tested(result.test, result.seed) if result.test else None
    if printing.as_json:
        print_json(tuning_json(pool, result, on_test_set))
    else:
        printing.tables(tuning_tables(pool, result, on_test_set))
    show_hint(result.hint)
