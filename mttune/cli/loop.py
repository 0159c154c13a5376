"""mttune loop"""

import json
import shlex
import sys
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from mttune.cli.shared.console import note, print_json, show_hint
from mttune.cli.shared.options import (
    MetricSettings,
    Printing,
    ReferencePaths,
    TextOptions,
    given_options,
    no_effect,
)
from mttune.cli.shared.outputs import WeightsOutput
from mttune.cli.shared.tuning_options import (
    ListReading,
    MethodOptions,
    StartPath,
    TuningMetric,
    tuning_metric,
)
from objectives.support.errors import InputError
from objectives.support.files import stream_number, will_write

if TYPE_CHECKING:
    from tuning.decoders.base import Decoder
    from tuning.formats.lists import ListOptions
    from tuning.weights import Weights

EXAMPLES = """
mttune loop --moses bin/moses --init moses.ini -i tune.src -r tune.ref0 -o tuned.ini
mttune loop --command 'cdec -c cdec.ini -w {weights} -k {k} -r' --decoder-weights pairs \\
    --init start.weights -i tune.src -r tune.ref -o weights
"""
COMMON = ("-i", "-r", "-o", "--init", "--moses", "--command", "--optimizer", "--iterations")


def split_command(line: str, platform: str = sys.platform) -> list[str]:
    """Split into words as a shell does. On Windows, a backslash is part of a path and escapes nothing."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if platform == "win32":
        words.escape = ""
    return list(words)


@dataclass
class DecoderOptions:
    heading = "The decoder"

    moses: Annotated[
        str | None, Option(metavar="BINARY", help="The Moses decoder; --init is then its moses.ini.")
    ] = None
    decoder_flags: Annotated[
        str,
        Option(metavar="FLAGS", help="Further arguments for Moses, as in '-threads 4'.", show_default=False),
    ] = ""
    command: Annotated[
        str | None,
        Option(
            metavar="TEMPLATE",
            help="The command line of any decoder. It must contain {weights}, and may contain {input}, "
            "{nbest} and {k}. It is split into words as in a shell, but run without one.",
        ),
    ] = None
    decoder_weights: Annotated[
        str, Option(metavar="FORM", help="The format of {weights}: moses, ini, pairs or json.")
    ] = "moses"
    decoder: Annotated[
        str | None,
        Option(
            metavar="FILE.py:NAME",
            help="A Python function of (source lines, weights, k) that returns KBestLists.",
        ),
    ] = None
    timeout: Annotated[float | None, Option(metavar="SECONDS", help="The time limit for one decoding.")] = (
        None
    )
    init: StartPath = None

    def build(self, source: Path, folder: Path, reading: "ListOptions") -> "tuple[Decoder, Weights]":
        from tuning.decoders.command import CommandDecoder
        from tuning.decoders.moses import moses_decoder
        from tuning.formats.weight_files import read_weights

        if not self.init or sum(map(bool, (self.moses, self.command, self.decoder))) != 1:
            raise InputError(
                "name the decoder with one of --moses, --command and --decoder, and its start "
                "weights with --init"
            )
        if not self.command:
            no_effect("without --command", decoder_weights=self.decoder_weights != "moses")
        if self.decoder:
            no_effect("with --decoder", decoder_flags=self.decoder_flags, timeout=self.timeout)
            from objectives.text.reading import read_lines
            from tuning.decoders.base import decoder_of_source

            lines = read_lines(source, reading.encoding)
            return decoder_of_source(self.decoder, lines), read_weights(self.init, reading.encoding)
        try:
            template, flags = split_command(self.command or ""), split_command(self.decoder_flags)
        except ValueError as error:
            raise InputError(f"cannot split the decoder's command into arguments: {error}") from None
        if self.moses:
            decoder, start = moses_decoder(self.moses, self.init, source, folder, flags)
        else:
            decoder = CommandDecoder([*template, *flags], source, folder, self.decoder_weights)
            start = read_weights(self.init, reading.encoding)
        return replace(decoder, timeout=self.timeout, list_options=reading), start


@dataclass
class LoopOptions:
    heading = "Iterations"

    iterations: Annotated[
        int | None,
        Option(
            help="The largest number of iterations. Without it there are up to 25, and a loop outside "
            "--classic stops once another decoding is unlikely to gain."
        ),
    ] = None
    k: Annotated[int, Option("-k", "--k", help="Candidates per sentence in each iteration.")] = 100
    keep: Annotated[str, Option(metavar="WHICH", help="Which weights to keep: last or best.")] = "last"
    metric: TuningMetric = "bleu"
    guard: Annotated[
        bool | None,
        Option(
            "--guard/--no-guard",
            help="Limit the size of each step, and undo a step that scores much worse when decoded than "
            "on the earlier lists. On by default, unless --classic.",
            show_default=False,
        ),
    ] = None


def loop(
    source: Annotated[
        Path, Option("-i", "--input", metavar="FILE", help="The tuning set's source sentences.")
    ],
    references: ReferencePaths,
    output: WeightsOutput,
    decoding: DecoderOptions,
    rounds: LoopOptions,
    learning: MethodOptions,
    reading: ListReading,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    work: Annotated[
        Path | None, Option(metavar="DIR", help="Where iterations are stored. By default WEIGHTS.work.")
    ] = None,
    test_input: Annotated[
        Path | None, Option(metavar="FILE", help="A test set to decode with the final weights.")
    ] = None,
    test_reference: Annotated[
        list[str] | None, Option(metavar="REF", help="The references of --test-input. May repeat.")
    ] = None,
) -> None:
    """Tune with a real decoder: decode, merge, optimise, repeat.

    Run the same command again to resume.
    """
    from experiments.reports.tuning_tables import loop_tables
    from objectives.metrics.by_name import get_metric
    from objectives.support.files import write_lines, write_text
    from objectives.text.reading import read_lines
    from objectives.text.sentences import source_file
    from tuning.formats.weight_files import write_weights
    from tuning.loop import Iteration, Loop

    if bool(test_input) != bool(test_reference):
        raise InputError("--test-input and --test-reference go together; give both")
    if stream_number(output.output) and not work:
        raise InputError("with the weights on standard output, name the folder for the lists with --work")
    if reading.length_feature or reading.per_word_feature:
        raise InputError(
            "a decoder cannot apply a feature that is added to its lists afterwards, so a loop takes neither "
            "--length-feature nor --per-word-feature. To rerank with them, use `tune` and `rerank`"
        )
    if decoding.decoder:
        no_effect("with --decoder", **given_options(reading))
    folder, sets = work or Path(f"{output.output}.work"), []
    for part, path, reference_paths in (("tune", source, references), ("test", test_input, test_reference)):
        if path:
            known = text.references(reference_paths)
            # The number of lines is checked before the decoder runs. Tags in the source are kept.
            path = Path(source_file(path, folder / part, text.encoding))
            known.aligned(read_lines(path, text.encoding), str(path))
            decoder, start = decoding.build(path, folder / part, reading.options(text.encoding))
            sets.append((decoder, known))
    for name in ("iterations.json", "test.out"):
        will_write(folder / name, "--work")
    finished: list[dict[str, object]] = []

    def record(iteration: Iteration) -> None:
        finished.append(iteration.to_json())
        folder.mkdir(parents=True, exist_ok=True)
        write_text(
            folder / "iterations.json", json.dumps({"format_version": 1, "iterations": finished}, indent=1)
        )
        figures = iteration.evaluation
        undone = "; worse than predicted, so the step is undone" if iteration.rejected else ""
        note(
            f"iteration {iteration.number}: BLEU {figures.bleu:.2f}, length ratio "
            f"{figures.length_ratio:.3f}, pool {iteration.pool_size:,}{undone}"
        )

    options = text.for_metrics(settings)
    chosen_metric = tuning_metric(rounds.metric, options)
    stated = {name: value for name, value in vars(rounds).items() if value is not None}
    tuning_loop = replace(Loop(**stated), metric=chosen_metric, options=options)
    method = learning.method()
    if method.is_classic and rounds.guard is None:
        note("With --classic the guard is off, as in Moses, so steps are not limited; --guard turns it on.")
    result = tuning_loop.run(sets[0], start, method, sets[1] if test_input else None, record)
    if reused := sum(getattr(decoder, "reused", 0) for decoder, _ in sets):
        note(
            f"{reused} lists were reused from {folder}; to decode afresh, remove it or name another "
            f"with --work"
        )
    write_weights(output.output, result.weights, output.weights_format or ("ini" if decoding.moses else None))
    if result.test:
        write_lines(folder / "test.out", result.test.outputs)
    metric = get_metric(chosen_metric, options.for_tuning())
    signature = metric.signature(sets[0][1])
    if printing.as_json:
        print_json(
            {
                "before": asdict(result.iterations[0].evaluation),
                "after": asdict(result.kept.evaluation),
                "test": asdict(result.test.evaluation) if result.test else None,
                "weights": result.weights.to_json(),
                "iterations": finished,
                "kept_iteration": result.kept.number,
                "stopped_because": result.stopped_because,
                "signature": signature,
                "hint": result.hint,
            }
        )
    else:
        printing.tables(loop_tables(result, metric.name, signature))
    show_hint(result.hint)
