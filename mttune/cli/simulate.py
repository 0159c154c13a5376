"""mttune simulate"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from mttune.cli.shared.console import note, print_json, progress_bar
from mttune.cli.shared.options import AsJson, Encoding
from objectives.support.errors import InputError, abridged
from objectives.support.files import keeping_files_apart, will_write, write_lines, write_text

if TYPE_CHECKING:
    from tuning.decoders.simulator.imitation import Imitation


EXAMPLES = """
mttune simulate -o data
mttune simulate -o data --preset nist --sentences 1000 --sparse-features 500
mttune simulate -o data -r my.ref
mttune simulate -o data --like run1.best100.out.gz -r ref --init run1.moses.ini
mttune simulate -o data --like mert-work -r ref --init mert-work/run1.moses.ini
"""
COMMON = ("-o", "--preset", "--sentences", "-k", "--seed")


@dataclass
class Knobs:
    """Fields of tuning.Simulation; what is left unset comes from the preset."""

    heading = "The simulated system"

    sentences: Annotated[int | None, Option(help="The size of the tuning set (500).")] = None
    test_sentences: Annotated[int | None, Option(help="The size of the test set (the same).")] = None
    sentence_length: Annotated[float | None, Option(help="The mean sentence length in words.")] = None
    quality: Annotated[
        float | None, Option(help="The share of a reference that the system can reach, 0 to 1.")
    ] = None
    references: Annotated[int | None, Option(help="The number of references per sentence.")] = None
    verbosity: Annotated[float | None, Option(help="A factor on the references' length (1).")] = None
    test_verbosity: Annotated[float | None, Option(help="Like --verbosity, for the test set.")] = None
    feature_noise: Annotated[float | None, Option(help="The noise in the features.")] = None
    dense_features: Annotated[int | None, Option(help="The number of dense features, at least 4 (7).")] = None
    sparse_features: Annotated[int | None, Option(help="The number of sparse features (0).")] = None
    data_seed: Annotated[int | None, Option("--seed", help="The same seed gives the same data (0).")] = None


def simulate(
    folder: Annotated[Path, Option("-o", "--output", metavar="DIR", help="Where to write the files.")],
    knobs: Knobs,
    preset: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="iwslt, nist, kftt-ja-en, nc-en-sw, europarl-sv-en, iwslt-zh-en, fisher-es-en, or talks "
            "(the default).",
        ),
    ] = None,
    k: Annotated[int, Option("-k", "--k", min=1, help="The number of candidates per sentence.")] = 100,
    weights: Annotated[
        Path | None,
        Option("-w", "--weights", metavar="FILE", help="Decode with these weights, not the start weights."),
    ] = None,
    around: Annotated[
        list[str] | None,
        Option("-r", "--reference", metavar="REF", help="Simulate translations of these real references."),
    ] = None,
    like: Annotated[
        list[str] | None,
        Option(
            metavar="LIST",
            help="Fit the simulator to these lists or to a Moses folder. -r names their references.",
        ),
    ] = None,
    init: Annotated[
        Path | None,
        Option(metavar="WEIGHTS", help="The weights that the first list of --like was decoded with."),
    ] = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
    force: Annotated[bool, Option("--force", help="Replace files that simulate did not write.")] = False,
    more_lists: Annotated[
        list[str] | None,
        Argument(metavar="[LIST]...", help="Further lists for --like, as in --like run*.best100.out.gz."),
    ] = None,
) -> None:
    """Write simulated Moses lists and references.

    DIR gets tune.nbest.gz, tune.ref0, ..., the same for test, and start.weights.
    """
    from objectives.text.references import References
    from tuning.decoders.simulator.simulation import Simulation
    from tuning.formats.separated import write_lists
    from tuning.formats.weight_files import read_weights, write_weights

    changes = {key: value for key, value in vars(knobs).items() if value is not None}
    imitation = None
    if more_lists and not like:
        raise InputError(f"unexpected argument {more_lists[0]}; lists to imitate come after --like")
    if like or init:
        if not (like and around and init) or preset:
            raise InputError("--like takes the place of --preset, and needs the list's -r and --init")
        imitation = _imitation([*like, *(more_lists or [])], around, init, encoding)
        simulation, around = replace(imitation.simulation, **changes), None
    else:
        simulation = Simulation.preset(preset or "talks", **changes)
    model = read_weights(weights, encoding) if weights else simulation.start_weights
    if around and any((knobs.sentences, knobs.test_sentences, knobs.sentence_length, knobs.references)):
        raise InputError("with -r, the number and length of the sentences and references are the file's")
    sets = (
        simulation.around(References.from_files(*around, encoding=encoding))
        if around
        else (simulation.tuning_set(), simulation.test_set())
    )
    model.check_cover(sets[0][0].features.names)
    count = max(references.most_per_sentence for _, references in sets)
    if leftovers := sorted(folder.glob(f"t*.ref{count}")):  # it would be read as one more reference
        raise InputError(f"{leftovers[0]} is from other data; remove it or choose another folder")
    by_part = [
        [folder / f"{part}.nbest.gz", *(folder / f"{part}.ref{number}" for number in range(count))]
        for part in ("tune", "test")
    ]
    files = [folder / "start.weights", *by_part[0], *by_part[1]]
    for file in files:
        will_write(file, "-o", is_weights=file == files[0])
    if not force:
        refuse_to_replace_others(folder, files)
    for (list_file, *reference_files), (decoder, references) in zip(by_part, sets, strict=True):
        lists = decoder.decode(model, k)
        folder.mkdir(parents=True, exist_ok=True)
        write_lists(list_file, lists, lists.features.scores(model.vector(lists.features.names)))
        padded = [references[sentence] + [""] * count for sentence in range(len(references))]
        for number, path in enumerate(reference_files):
            write_lines(path, (texts[number] for texts in padded))
    write_weights(files[0], simulation.start_weights, "moses")
    record_as_ours(folder, files)
    if as_json:
        statistics = imitation.rows() if imitation else None
        print_json({"files": list(map(str, files)), "settings": vars(simulation), "statistics": statistics})
    elif imitation:
        from experiments.reports.table import render
        from experiments.reports.tuning_tables import imitation_tables

        print(render(imitation_tables(imitation)), end="")
    note(f"Wrote simulated lists, references and start.weights in {folder}")


def _imitation(lists: list[str], references: list[str], init: Path, encoding: str | None) -> "Imitation":
    from objectives.text.references import References
    from tuning.decoders.simulator.imitation import imitate
    from tuning.formats.lists import ListOptions, read_lists
    from tuning.formats.weight_files import read_weights

    known, weights = References.from_files(*references, encoding=encoding), read_weights(init, encoding)
    candidates = read_lists(lists, ListOptions(encoding=encoding))
    with progress_bar("fitting") as progress:
        return imitate(candidates, known, weights, progress=progress)


_RECORD = ".simulated.json"  # the hash of each file that simulate wrote


def refuse_to_replace_others(folder: Path, files: Sequence[Path]) -> None:
    try:
        ours = dict(json.loads((folder / _RECORD).read_text()))
    except (OSError, ValueError, TypeError):
        ours = {}
    found = _digests([file for file in files if file.exists()])
    if others := [name for name, digest in found.items() if ours.get(name) != digest]:
        raise InputError(
            f"{abridged(others)} in {folder} would be lost, and simulate has no record of writing that; "
            "choose another folder, or pass --force"
        )


def record_as_ours(folder: Path, files: Sequence[Path]) -> None:
    write_text(folder / _RECORD, json.dumps(_digests(files), indent=1))


def _digests(files: Sequence[Path]) -> dict[str, str]:
    from objectives.text.reading import file_digest

    with keeping_files_apart():  # a separate check: this file is not an input
        return {file.name: file_digest(file) for file in files}
