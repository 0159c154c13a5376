"""kbmira: batch MIRA, with `name value` lines as its result."""

import numpy as np

from mttune.cli.moses_tools.flags import DataFiles, Flags, scorer, without_exponent
from mttune.cli.shared.console import note
from objectives.support.errors import InputError
from objectives.support.files import will_write, write_lines
from objectives.text.reading import read_lines
from tuning.formats.weight_files import read_weights
from tuning.optimizers.mira import Mira


def run(arguments: list[str]) -> None:
    parser = Flags(
        "kbmira", "--dense-init run1.dense --ffile run1.features.dat --scfile run1.scores.dat -o mert.out"
    )
    parser.add_learning()
    parser.add_argument("--sctype", default="BLEU", choices=["BLEU"])
    parser.add_argument("--scconfig", default="")
    parser.add_argument("--dense-init", "-d")
    parser.add_argument("--sparse-init", "-s")
    parser.add_argument("-o", "--output-file")
    parser.add_settings(Mira, max_step=["-C", "--cparam"], decay=["-D", "--decay"], epochs=["-J", "--iters"])
    parser.add_argument("--model-bg", action="store_true")
    flags = parser.read(arguments)
    scorer(flags.scconfig)  # only checks the flag: extractor has already applied it to the counts
    if flags.output_file:
        will_write(flags.output_file, "-o", is_weights=True)

    data = DataFiles(flags)
    names = data.pool.features.names
    dense = np.zeros(names.dense_width)
    if flags.dense_init:  # matched by position, as in Moses
        dense = np.concatenate(list(read_weights(flags.dense_init).values()))
        if len(dense) != names.dense_width:
            raise InputError(
                f"{flags.dense_init} has {len(dense)} weights but the data have {names.dense_width} dense "
                "features"
            )
    sparse = {}
    if flags.sparse_init and any(read_lines(flags.sparse_init)):
        sparse = {name: values[0] for name, values in read_weights(flags.sparse_init).items()}
    start = np.concatenate((dense, [sparse.get(name, 0.0) for name in names.sparse]))

    # The start weights must not be returned: unchanged weights stop the driver, and its --return-best-dev
    # then ignores the last list.
    background = "model" if flags.model_bg else "hope"
    step = data.step(
        Mira(**parser.settings(flags), background=background, start_competes=False, classic=True), start
    )
    lines = [
        f"{name} {without_exponent(weight)}"
        for name, weight in (sparse | dict(zip(data.names(), step.weights, strict=True))).items()
    ]
    if flags.output_file:
        write_lines(flags.output_file, lines)
    else:
        print(*lines, sep="\n")
    note(f"Initial BLEU = {data.bleu(start):.6f}\nBest BLEU = {data.bleu(step.weights):.6f}")
