"""Naming systems after their files, and finding those names in a table."""

from collections.abc import Collection, Sequence
from pathlib import Path, PurePosixPath
from unicodedata import normalize

_MARKUP_SUFFIXES = {".xml", ".sgm", ".sgml"}
_TABLE_SUFFIXES = {".csv", ".tsv", ".xlsx"}


def system_names(paths: Sequence[str]) -> list[str]:
    """The file name without its last extension; clashes get as much of the path as tells them apart.

    FILE:FIELD is named after the field if the file gives several systems, or if the field is a table's
    column with a name of its own, such as `baseline`.
    """
    from objectives.text.fields import is_usual_name  # here, so that --help does not load NumPy

    parts = {path: _file_and_field(path) for path in paths}

    def spellings(path: str) -> list[str]:
        file, field = parts[path]
        of_file = ["stdin"] if file == "-" else file_spellings(file)
        if not field:
            return of_file
        with_field = [f"{name}:{field}" for name in of_file]
        is_shared = any(other == file and own != field for other, own in parts.values())
        if field.isdecimal():
            return with_field if is_shared else of_file + with_field
        is_repeated = any(other != file and own == field for other, own in parts.values())
        is_own_name = bool(_TABLE_SUFFIXES & set(Path(file).suffixes)) and not is_usual_name(field)
        return (
            [field, *with_field] if is_shared or (is_own_name and not is_repeated) else of_file + with_field
        )

    def file_spellings(path: str) -> list[str]:
        file = Path(path).absolute()
        folders = [part for part in file.parent.parts if part != file.anchor]
        return [
            "/".join([*folders[len(folders) - depth :], last])
            for depth in range(len(folders) + 1)
            for last in (file.stem, file.name)
        ]

    # Each system has a list of names, shortest first. Those that clash move on to their next name.
    choices = [spellings(path) for path in paths]
    levels = [0] * len(paths)
    while True:
        names = [spelled[level] for spelled, level in zip(choices, levels, strict=True)]
        clashing = [
            i for i, name in enumerate(names)
            if levels[i] + 1 < len(choices[i])
            and any(other == name and choices[j] != choices[i] for j, other in enumerate(names))
        ]  # fmt: skip
        if not clashing:
            # Names are still equal only if one file was given twice.
            return [
                f"{name}#{names[:i].count(name) + 1}" if name in names[:i] else name
                for i, name in enumerate(names)
            ]
        for i in clashing:
            levels[i] += 1


def _file_and_field(path: str) -> tuple[str, str]:
    from objectives.text.reading import file_and_column

    file, selector = file_and_column(path)
    # The field of an SGML or XML file stays in the name, because stored weights use those names.
    if selector is None or _MARKUP_SUFFIXES & set(Path(file).suffixes):
        return path, ""
    return str(file), "" if selector == "plain" else selector.partition("@")[0]


def name_in_table(name: str, known: Collection[str], path: str | None = None) -> str | None:
    """How a table spells the system of that name and file; None if it has no such system."""
    typed = [] if path is None else [path, Path(path).name]
    # A spreadsheet may have turned the name into a number, and macOS decomposes accents in file names.
    for spelling in (*typed, name, f"{name}.0", name.removesuffix(".txt")):
        for found in (spelling, normalize("NFC", spelling)):
            if found in known:
                return found
    as_files = [found for found in known if PurePosixPath(found).stem == name]
    return as_files[0] if len(as_files) == 1 else None
