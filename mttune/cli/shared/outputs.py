"""A command declares its output files before it starts work.

An output that cannot be written, or that would replace an input or an unrelated file, is refused at once.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from typer import Option

from objectives.support.errors import InputError, collected_warnings, require_known
from objectives.support.files import check_writable, keeping_files_apart, stream_number, will_write

# How each kind of file begins.
_LIST = re.compile(rb"\s*\d+\s*\|\|\||FEATURES_TXT|SCORES_TXT|[SHD]-\d+\t|\s*\{\s*\"(?:id|translations)\"")
_WEIGHTS = re.compile(rb"(?:[^\s=]+=(?: [-+.\de]+)+\s*\n)+\Z|(?:.*\n)*?\[weight\]\s*\n")
_WINNERS = re.compile(rb"sentence[,\t]candidate[,\t]system")
_PLACEHOLDER = re.compile(rb"[A-Za-z]*\s*")  # at most one word, as a script may leave before its first run
_REPORT_FOOTER = b"<footer>Made with mttune"
_KINDS = {
    "page": "report by mttune",
    "list": "k-best list",
    "weights": "file of weights",
    "winners": "table of winners",
    "text": "file of sentences",
}
_STUDY_FILES = ("study.json", "results.csv", "tables.md", "tables.tex")


@dataclass
class WeightsOutput:
    heading = "Output"

    output: Annotated[
        Path,
        Option("-o", "--output", metavar="WEIGHTS", help="Where to write the weights; - is standard output."),
    ]
    weights_format: Annotated[
        str | None,
        Option(
            metavar="FORM",
            help="moses (the lines of a moses.ini's [weight] section), ini, pairs (name-value lines) or "
            "json. By default moses, unless the output's name ends in .ini or .json.",
        ),
    ] = None

    def __post_init__(self) -> None:
        from tuning.formats.weight_files import WEIGHT_FORMATS

        declare(self.output, "-o", "weights")
        require_known("weights format", self.weights_format or "moses", WEIGHT_FORMATS)


def declare(path: Path | None, option: str, kind: str = "text") -> None:
    """`kind` is text, list, weights, winners or page. An output replaces only a file of its own kind.

    This catches slips such as `--report *.txt`, where the shell makes the first input the report's name.
    That file is never read, so comparing the outputs with the inputs would not protect it.
    """
    if path is None:
        return
    check_writable(path)
    if not stream_number(path) and path.is_file() and not _may_replace(path, kind):
        raise _would_replace(option, path, f"is not a {_KINDS[kind]}")
    will_write(path, option, is_weights=kind == "weights")


def declare_figure(path: Path | None, option: str) -> None:
    if path is not None:
        require_known(f"file type for {option}", path.suffix.lower() or path.name, (".png", ".pdf", ".svg"))
        check_writable(path)
        will_write(path, option)


def declare_folder(folder: Path | None, option: str) -> None:
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"{option} takes a folder, but {folder} is a file; name a folder")


def declare_study_folder(folder: Path, option: str) -> None:
    """A study's files have common names, so they replace only those of an earlier study."""
    declare_folder(folder, option)
    index = folder / "study.json"
    holds_study = index.is_file() and b'"format_version"' in index.read_bytes()
    holds_study = holds_study or any(folder.glob(f"runs/{'[0-9a-f]' * 20}.json"))
    for name in _STUDY_FILES:
        if not holds_study and (folder / name).is_file():
            raise _would_replace(option, folder / name, "is not from a study")
        will_write(folder / name, option)
    if folder.is_dir():
        declare(folder / "report.html", option, "page")


def _would_replace(option: str, path: Path, reason: str) -> InputError:
    return InputError(
        f"{option} would replace {path}, which {reason}; choose another name, or remove it first"
    )


def _may_replace(path: Path, kind: str) -> bool:
    from objectives.text.reading import read_chunks
    from tuning.formats.weight_files import read_weights

    # In a new context, so that reading the file here does not record it as an input of the command.
    with keeping_files_apart(), collected_warnings():
        try:
            head = next((chunk.data for chunk in read_chunks(path, "latin-1")), b"")
            if not head or (kind != "page" and _PLACEHOLDER.fullmatch(head)):
                return True
            if found := _recognised_kind(head):
                is_foreign_page = found == "page" and not any(
                    _REPORT_FOOTER in chunk.data for chunk in read_chunks(path, "latin-1")
                )
                return found == kind and not is_foreign_page
            if kind == "weights":  # the pattern knows only the commonest format
                return bool(read_weights(path, "latin-1"))
        except InputError:  # binary, or not weights
            return False
    return kind == "text" or (kind == "winners" and bool(_WINNERS.match(head)))


def _recognised_kind(head: bytes) -> str | None:
    if head.lstrip().startswith(b"<!DOCTYPE html>"):
        return "page"
    if _LIST.match(head):
        return "list"
    return "weights" if _WEIGHTS.match(head) else None
