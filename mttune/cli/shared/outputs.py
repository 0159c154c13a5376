"""Declaring a command's outputs before its work, so that nothing is lost at its end."""

import re
from pathlib import Path

from objectives.support.errors import InputError, collected_warnings
from objectives.support.ledger import keeping_files_apart, stream_number, will_write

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


def declare(path: Path | None, option: str, kind: str = "text") -> None:
    """`kind` is text, list, weights, winners or page. An output replaces only a file of its own kind.

    After `--report *.txt`, the shell has made the first input the output, and no reader will see it.
    """
    from objectives.text.writing import check_writable

    if path is None:
        return
    check_writable(path)
    if not stream_number(path) and path.is_file() and not _may_replace(path, kind):
        raise _would_replace(option, path, f"is no {_KINDS[kind]}")
    will_write(path, option, is_weights=kind == "weights")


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

    with keeping_files_apart(), collected_warnings():  # a ledger of its own: this look is not input
        try:
            head = next((chunk.data for chunk in read_chunks(path, "latin-1")), b"")
            if not head or (kind != "page" and _PLACEHOLDER.fullmatch(head)):
                return True
            if found := _recognised_kind(head):
                is_anothers_page = found == "page" and not any(
                    _REPORT_FOOTER in chunk.data for chunk in read_chunks(path, "latin-1")
                )
                return found == kind and not is_anothers_page
            if kind == "weights":  # they have many forms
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
