"""pro: samples pairs, and writes them for megam to learn from."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy.sparse

from mttune.cli.moses_tools.flags import DataFiles, Flags, comma_list
from objectives.support.files import stream_number, will_read, will_write, write_lines
from tuning.optimizers.base import Problem
from tuning.optimizers.numerics.linear_models import pair_differences
from tuning.optimizers.pro import Pro
from tuning.step import step_generator


def run(arguments: list[str]) -> None:
    parser = Flags(
        "pro", "--ffile run1.features.dat --scfile run1.scores.dat -o run1.pro.data --objective bp-smoothed"
    )
    parser.add_learning()
    parser.add_argument("-o", "--output-file", required=True)
    parser.add_argument("--smooth-brevity-penalty", "-b", action="store_true")
    parser.add_settings(Pro, samples=[], threshold=[], pairs=[], acceptance=[], max_length_gap=[])
    # The driver ignores pro's exit code. An old output is removed first, so that if pro fails, megam
    # fails too and the driver stops.
    known = parser.parse_known_args(arguments)[0]
    will_write(known.output_file, "-o")
    for file in comma_list([*known.ffile, *known.scfile]):
        will_read(file)
    if Path(known.output_file).is_file() and not stream_number(known.output_file):
        Path(known.output_file).unlink()
    flags = parser.read(arguments)
    if flags.smooth_brevity_penalty:
        flags.objective = (
            "bp-smoothed" if flags.objective in (None, "bleu+1") else f"bp-smoothed,{flags.objective}"
        )

    data, pro = DataFiles(flags), Pro(**parser.settings(flags), classic=True)
    # A full tuning step is taken only to resolve the objective (such as auto) and to give its warnings.
    # The same pairs are then drawn again and written for megam.
    start = np.zeros(data.pool.features.names.width)
    problem = Problem(data.pool, data.step(pro, start).objective, start, data.history)
    pairs = pro.collect_pairs(problem, step_generator(data.seed, problem))
    write_lines(
        flags.output_file,
        _examples(scipy.sparse.csr_array(pair_differences(data.pool.features, pairs)), data.names()),
    )


def _examples(differences: scipy.sparse.csr_array, names: list[str]) -> Iterator[str]:
    """Each pair twice: class 1 with better - worse, and class 0 with its negation."""
    columns, values, starts = (
        part.tolist() for part in (differences.indices, differences.data, differences.indptr)
    )
    for first, stop in pairwise(starts):
        for label, sign in (("1", 1), ("0", -1)):
            yield " ".join(
                [label, *(f"{names[columns[i]]} {sign * values[i]:.9g}" for i in range(first, stop))]
            )
