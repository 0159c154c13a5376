"""mert: prints the best point on standard error, and writes weights.txt."""

from dataclasses import replace

import numpy as np

from mttune.cli.moses_tools.flags import DataFiles, Flags, comma_list, scorer, without_exponent
from mttune.cli.shared.console import note
from objectives.support.arrays import Array
from objectives.support.errors import InputError, require_known, warn
from objectives.support.files import write_lines
from objectives.support.threads import limit_threads
from objectives.text.reading import read_lines
from objectives.text.values import finite_number
from tuning.formats.weight_files import load_weights
from tuning.lists.features import FeatureNames, Features
from tuning.optimizers.mert import Mert


def run(arguments: list[str]) -> None:
    parser = Flags(
        "mert", "-d 14 --ffile run1.features.dat --scfile run1.scores.dat --ifile run1.init.opt -n 20"
    )
    parser.add_scorer()
    parser.add_learning()
    parser.add_argument("-d", "--pdim", dest="dimensions", type=int, required=True)
    parser.add_argument("--ifile", "-i", action="append", required=True)
    parser.add_settings(Mert, restarts=["-n", "--ntry"], random_directions=["-m", "--nrandom"])
    parser.set_defaults(restarts=1)  # as in Moses' mert; the driver asks for 20
    parser.add_argument(
        "-t",
        "--type",
        default="powell",
        choices=["powell", "random-direction"],
        help="either way, the axes and -m random directions are searched",
    )
    parser.add_argument("-o", "--optimize", default="", help="the only columns to tune")
    parser.add_argument("--threads", "-T", type=int)
    parser.add_argument(
        "--sparse-weights",
        "-p",
        help="weights of the sparse features; their weighted sum is tuned as one feature",
    )
    flags = parser.read(arguments)
    scorer(flags.scconfig)  # only checks the flag: extractor has already applied it to the counts
    if flags.threads:
        limit_threads(flags.threads)

    data = DataFiles(flags)
    names = data.pool.features.names
    if flags.dimensions != names.dense_width:
        parser.error(f"-d is {flags.dimensions} but the data have {names.dense_width} dense features")
    if flags.sparse_weights:
        data.pool = replace(data.pool, features=_with_sparse_merged(data.pool.features, flags.sparse_weights))
        names = data.pool.features.names
    if names.sparse:
        warn("mert leaves sparse features at 0, as Moses' does; PRO and MIRA tune them")
    fixed = (*_fixed_columns(comma_list([flags.optimize]), names), *names.sparse)
    optimizer = Mert(**parser.settings(flags), fixed=fixed, classic=True)
    steps = [data.step(optimizer, _start(path, names)) for path in dict.fromkeys(comma_list(flags.ifile))]
    best = max((step.weights for step in steps), key=data.bleu)
    point = " ".join(map(without_exponent, best[: names.dense_width]))
    write_lines("weights.txt", [point])
    note(f"Best point: {point}  => {data.bleu(best):.6f}")


def _with_sparse_merged(features: Features, path: str) -> Features:
    """Replace the sparse features by their sum under PRO's weights, for the driver's --pro-starting-point."""
    given = load_weights(path if any(read_lines(path)) else None)
    merged = features.sparse @ np.array([given.get(name, (0.0,))[0] for name in features.names.sparse])
    dense = Features.from_dense(
        FeatureNames(features.names.dense, source=features.names.source), features.dense
    )
    return dense.with_columns({"sparse": merged})


def _fixed_columns(tuned: list[str], names: FeatureNames) -> list[str]:
    """The dense columns that --optimize leaves out. If it names none, all are tuned."""
    moses_names = [f"{label}_{index}" for label, size in names.dense.items() for index in range(size)]
    for name in tuned:
        require_known("column", name, moses_names)
    return [
        ours
        for ours, theirs in zip(names.columns, moses_names, strict=False)
        if tuned and theirs not in tuned
    ]


def _start(path: str, names: FeatureNames) -> Array:
    numbers = [finite_number(word, path) for line in read_lines(path) for word in line.split()]
    width = names.dense_width
    if len(numbers) not in (width, 3 * width):
        raise InputError(
            f"{path} has {len(numbers)} numbers, but {width} features need {width} and perhaps their bounds"
        )
    if numbers[width:] not in ([], [0] * width + [1] * width):
        raise InputError(
            f"{path} has bounds from --range, which mttune's mert does not support: it scales restarts by "
            "each feature's spread"
        )
    return np.concatenate((numbers[:width], np.zeros(len(names.sparse))))
