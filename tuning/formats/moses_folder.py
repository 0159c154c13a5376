"""The files of a work folder of mert-moses.pl: its lists, and the counts that Moses made of them."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from objectives.support.errors import InputError
from objectives.text.reading import FilePath, as_paths, read_chunks
from tuning.formats.lists import ListsLike, as_lists
from tuning.lists.kbest import KBestLists

_LIST_NAME = re.compile(r"run\d+\.best\d+\.out(\.\w+)?")
_PACKED = ("", ".gz", ".bz2", ".xz")
TO_READ_THE_LISTS = "name the work folder and its references, and the lists in it are read instead"


def list_files(paths: Sequence[FilePath]) -> list[FilePath]:
    """`paths`, with each folder replaced by the lists in it, in the order that the decoder wrote them."""
    found: list[FilePath] = []
    for path in paths:
        if Path(path).is_dir():
            if not (in_folder := _lists_in(Path(path))):
                advice = "name the list files in it"
                if _data_in(Path(path)):
                    advice = "its features.dat files hold no text, and serve only to tune without references"
                raise InputError(f"{path} is a folder without any run1.best100.out.gz; {advice}")
            found += in_folder
        elif _is_data(Path(path)):
            raise InputError(
                f"{path} holds features and no text, so it serves only to tune without references; "
                "name the lists or their folder instead"
            )
        else:
            found.append(path)
    return found


def lists_of(lists: ListsLike) -> KBestLists:
    """Like `as_lists`, but a path may also be a work folder."""
    return as_lists(lists if isinstance(lists, KBestLists) else list_files(as_paths(lists)))


def data_files(paths: Sequence[FilePath]) -> list[tuple[Path, Path]]:
    """The (features, scores) pairs of work folders or features.dat files; [] if `paths` hold only lists."""
    found = {path: _data_in(path) if path.is_dir() else [path] * _is_data(path) for path in map(Path, paths)}
    for path, files in found.items():
        if path.is_dir() and not files and not _lists_in(path):
            raise InputError(
                f"{path} is a folder without any run1.features.dat or run1.best100.out.gz; "
                "name the list files in it"
            )
        if not files and any(found.values()):
            raise InputError(f"{path} holds lists, and cannot be merged with features.dat files")
    return [
        (file, file.with_name(file.name.replace("features.dat", "scores.dat")))
        for path in paths
        for file in found[Path(path)]
    ]


def _lists_in(folder: Path) -> list[Path]:
    names = {file: _LIST_NAME.fullmatch(file.name) for file in folder.iterdir()}
    return _each_run_once(file for file, name in names.items() if name and (name[1] or "") in _PACKED)


def _data_in(folder: Path) -> list[Path]:
    return _each_run_once(folder.glob("*features.dat*"))


def _each_run_once(files: Iterable[Path]) -> list[Path]:
    """Run 2 comes before run 10. A file that is there both plain and compressed counts once."""
    by_name = {file.stem if file.suffix in _PACKED else file.name: file for file in sorted(files)}
    return [by_name[name] for name in sorted(by_name, key=lambda name: (_numbers_in(name), name))]


def _numbers_in(name: str) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", name)]


def _is_data(path: Path) -> bool:
    """A list may have such a name too."""
    if "features.dat" not in path.name:
        return False
    return not any(b"|||" in chunk.data.partition(b"\n")[0] for chunk in islice(read_chunks(path), 1))
