"""The command template for the Moses decoder."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from objectives.support.arguments import flexible
from objectives.support.errors import InputError, warn
from objectives.text.reading import FilePath
from tuning.decoders.command import CommandDecoder
from tuning.formats.moses_ini import model_paths, section_lines
from tuning.formats.weight_files import read_weights
from tuning.weights import Weights

# Moses' short flags, and the long flags that they stand for.
_LONG_NAMES = {
    "f": "config",
    "i": "input-file",
    "v": "verbose",
    "fd": "factor-delimiter",
    "b": "beam-threshold",
    "edt": "early-discarding-threshold",
    "s": "stack",
    "sd": "stack-diversity",
    "wf": "weight-file",
    "tot": "translation-option-threshold",
    "dd": "disable-discarding",
    "da": "phrase-drop-allowed",
    "th": "threads",
    "dl": "distortion-limit",
    "mp": "monotone-at-punctuation",
    "edc": "early-distortion-cost",
    "cbp": "cube-pruning-pop-limit",
    "cbd": "cube-pruning-diversity",
    "cbls": "cube-pruning-lazy-scoring",
    "cbds": "cube-pruning-deterministic-search",
    "mbr": "minimum-bayes-risk",
    "lmbr": "lminimum-bayes-risk",
    "con": "consensus-decoding",
    "du": "drop-unknown",
    "mu": "mark-unknown",
    "xi": "xml-input",
    "xb": "xml-brackets",
    "aws": "alternate-weight-setting",
    "t": "report-segmentation",
    "tt": "report-segmentation-enriched",
    "T": "translation-details",
    "Ttree": "tree-translation-details",
    "Tall": "translation-all-details",
    "owg": "output-word-graph",
    "osg": "output-search-graph",
    "osgx": "output-search-graph-extended",
    "usg": "unpruned-search-graph",
    "slf": "output-search-graph-slf",
    "lhssg": "include-lhs-in-search-graph",
    "cpt": "continue-partial-translation",
    "dpb": "decoding-graph-backoff",
    "r": "recover-input-path",
    "gl": "global-lexical-file",
    "ttl": "ttable-limit",
    "g": "weight-generation",
    "I": "weight-i",
    "lm": "weight-l",
    "tm": "weight-t",
    **{name: f"weight-{name}" for name in ("d", "w", "u", "e", "lr", "lex", "bl", "wt", "pp", "pb")},
    **{name: f"weight-{name}" for name in ("slm", "dlm", "glm")},
}
_SET_BY_THE_LOOP = (
    "config",
    "input-file",
    "n-best-list",
    "n-best-list-file",
    "n-best-list-size",
    "alternate-weight-setting",
    "show-weights",
)


@flexible
def moses_decoder(
    binary: FilePath, config: FilePath, source: FilePath, folder: FilePath, flags: Sequence[str] | str = ()
) -> tuple[CommandDecoder, Weights]:
    """Moses as the decoder of a loop.

    Args:
        binary: The program.
        config: Its moses.ini.
        source: The file of sentences to translate.
        folder: Where each iteration's list is kept.
        flags: Further arguments, as in ["-threads", "4"]. They are written into the tuned moses.ini too.

    Returns:
        The decoder and its start weights. These keep the moses.ini, so they can be written back into it.
    """
    start, flags = read_weights(config), flags.split() if isinstance(flags, str) else flags
    if start.config is None:
        raise InputError(f"{config} is not a moses.ini: it has no [weight] section")
    start.config = replace(start.config, overrides=_sections_of(flags, start.config.lines))
    program = os.fspath(Path(binary).absolute() if os.sep in os.fspath(binary) else binary)
    command = [program, *flags, "-config", "{weights}", "-input-file", "{input}"]
    command += ["-n-best-list", "{nbest}", "{k}", "distinct"]
    # Moses looks for models from where it runs; a portable moses.ini expects that to be its own folder.
    models = map(Path, model_paths(start.ini_lines))
    ini_folder = Path(config).resolve().parent
    is_portable = any(not model.exists() and (ini_folder / model).exists() for model in models)
    directory = ini_folder if is_portable else None
    return CommandDecoder(command, source, folder, "ini", working_directory=directory), start


def _sections_of(flags: Sequence[str], ini_lines: Sequence[str]) -> dict[str, list[str]]:
    """The sections that make Moses, without the flags, decode as it did with them.

    Moses applies long spellings first and short ones after them. Each replaces its section's values one
    by one from the top, so a section with more values than the flag keeps the rest.
    """
    given = _values_by_spelling(flags)
    sections: dict[str, list[str]] = {}
    for spelling in sorted(given, key=_LONG_NAMES.__contains__):
        name, values = _LONG_NAMES.get(spelling, spelling), given[spelling]
        if any("#" in value or value.lstrip()[:1] in ("", "[") for value in values):
            warn(
                f"a moses.ini cannot hold the value of -{spelling}, so the tuned one is without it; give "
                "Moses that flag whenever it decodes"
            )
            continue
        old = sections.get(name, [line for _, line in section_lines(ini_lines, name)])
        sections[name] = [*values, *old[len(values) :]]
    return sections


def _values_by_spelling(flags: Sequence[str]) -> dict[str, list[str]]:
    """Each flag as it was spelt, with its values. If a flag is repeated, Moses reads only the first."""
    given: dict[str, list[str]] = {}
    for word in flags:
        if flag := re.fullmatch(r"--?([A-Za-z][^=]*)(?:=(.*))?", word):
            name = _LONG_NAMES.get(flag[1], flag[1])
            if name in _SET_BY_THE_LOOP or name.startswith("weight"):
                raise InputError(
                    f"the loop gives Moses its weights, input and list itself; leave {word} out of "
                    f"the decoder's flags"
                )
            if flag[1] in given:
                warn(f"-{flag[1]} is among the decoder's flags more than once; Moses reads only the first")
            values = [] if flag[2] is None else [flag[2]]
            given.setdefault(flag[1], values)
        elif given:
            values.append(word)
        else:
            raise InputError(f"the decoder's flags begin with {word!r}, which is not a flag")
    return given
