"""Downloading a public run into the cache.

The cache is the folder that MTTUNE_DATA names, or else the user's cache folder. Files come from GitHub at a
pinned commit, or from the mirror that MTTUNE_DATA_URL names, and must have their recorded SHA-256.
"""

import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from experiments.data.manifest import PublicRun, PublishedFile, public_run
from objectives.support.arguments import flexible
from objectives.support.errors import InputError, warn
from objectives.support.files import atomic_file
from objectives.text.reading import FilePath

_GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class RunFiles:
    """The paths of a public run's files. `fetch_data` returns this.

    `tune` takes it in place of lists, and it can stand wherever the path of its folder is wanted.

    Attributes:
        folder: The folder that holds the files.
        lists: A k-best list for each iteration of the run.
        references: The references of the tuning set.
        start: The weights under which the first list was decoded.
    """

    folder: Path
    lists: list[Path]
    references: Path
    start: Path

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        return f"<RunFiles: {len(self.lists)} lists in {self.folder}>"


@flexible
def fetch_data(
    name: str, folder: FilePath | None = None, *, progress: Callable[[int, int], None] | None = None
) -> RunFiles:
    """Find the files of a public Moses run, and download them unless they are in the cache.

    The cache is the folder that `MTTUNE_DATA` names, or else the user's cache folder.

    Args:
        name: A key of `public_runs()`, such as "moses-europarl-sv-en".
        folder: If given, the files are also copied there.
        progress: A function that is called with the bytes downloaded so far and the total.

    Returns:
        The paths of the run's lists, references and start weights. `tune` takes this in place of lists.
    """
    run = public_run(name)
    if folder is not None:
        _require_room(run, Path(folder))
    place = _cached(run, progress or (lambda done, total: None))
    if folder is not None:
        place = _copied(run, place, Path(folder))
    references = next(file_name for file_name in run.files if file_name.startswith("ref."))
    return RunFiles(place, [place / file for file in run.lists], place / references, place / "run1.dense")


def _cached(run: PublicRun, progress: Callable[[int, int], None]) -> Path:
    """The run's folder in the cache, complete."""
    named = os.environ.get("MTTUNE_DATA")
    folder = (Path(named).expanduser() if named else _user_cache()) / run.name
    missing = _missing(run, folder)
    if missing and named and not _can_write(folder):
        warn(f"{folder} lacks {missing[0]} and cannot be written, so {_user_cache() / run.name} is used")
        folder = _user_cache() / run.name
        missing = _missing(run, folder)
    bar = _ByteCounter(progress, sum(run.files[name].size for name in missing))
    try:
        for name in missing:
            _download(run, name, folder, bar)
    finally:
        if missing:
            with suppress(OSError):
                folder.rmdir()  # only if nothing arrived
    return folder


def _download(run: PublicRun, name: str, folder: Path, bar: "_ByteCounter") -> None:
    """Pooch writes to a temporary file, and renames it only once the checksum is right."""
    import pooch
    from requests import RequestException  # type: ignore[import-untyped, unused-ignore]

    server, file = os.environ.get("MTTUNE_DATA_URL") or _GITHUB, run.files[name]
    url = f"{server.rstrip('/')}/{run.repository}/{run.commit}/{quote(file.path)}"
    was_there = (folder / name).exists()
    downloader = pooch.HTTPDownloader(progressbar=bar, timeout=_TIMEOUT_SECONDS, chunk_size=2**16)
    pooch.get_logger().setLevel(logging.WARNING)
    try:
        pooch.retrieve(url, f"sha256:{file.sha256}", name, folder, downloader=downloader)
    except RequestException as error:
        raise InputError(
            f"could not download {url}: {_cause(error)}. Try again, set MTTUNE_DATA_URL to a mirror, or put "
            f"the file at {folder / name}"
        ) from None
    except ValueError:
        raise InputError(
            f"{url} does not have its recorded SHA-256 checksum, so it was not kept; the download was "
            "damaged, or the server sent another file"
        ) from None
    if was_there:
        warn(f"{folder / name} did not have its recorded checksum, so it was downloaded again")


def _cause(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    causes = {
        exceptions.ChunkedEncodingError: "the download was interrupted",
        exceptions.Timeout: "the server did not answer in time",
        exceptions.SSLError: "no secure connection could be made",
        exceptions.ConnectionError: "there is no connection to the server",
    }
    return next((cause for kind, cause in causes.items() if isinstance(error, kind)), str(error))


class _ByteCounter:
    """Has the methods of a tqdm bar that pooch calls, and reports the bytes of all the files together."""

    def __init__(self, progress: Callable[[int, int], None], all_bytes: int) -> None:
        self._progress, self._all_bytes = progress, all_bytes
        self._in_earlier_files = self._in_this_file = 0
        self.total = 0  # pooch sets this to the size of the file

    def update(self, count: int) -> None:
        self._in_this_file += count
        self._progress(min(self._in_earlier_files + self._in_this_file, self._all_bytes), self._all_bytes)

    def reset(self) -> None:
        self._in_this_file = 0

    def close(self) -> None:
        self._in_earlier_files, self._in_this_file = self._in_earlier_files + self._in_this_file, 0


def _require_room(run: PublicRun, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder")
    for name in _missing(run, folder):
        if (folder / name).exists():
            raise InputError(
                f"{folder / name} is not the {name} of {run.name}, and would be replaced; choose another "
                "folder, or remove it first"
            )


def _copied(run: PublicRun, source: Path, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name in _missing(run, folder):
        with (source / name).open("rb") as original, atomic_file(folder / name, compress=False) as copy:
            shutil.copyfileobj(original, copy)
    return folder


def _missing(run: PublicRun, folder: Path) -> list[str]:
    """The files that are absent, or that differ from the published ones."""
    return [name for name, file in run.files.items() if not _is_intact(folder / name, file)]


def _is_intact(path: Path, file: PublishedFile) -> bool:
    if not path.is_file() or path.stat().st_size != file.size:
        return False
    with path.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest() == file.sha256


def _can_write(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        with tempfile.TemporaryFile(dir=nearest):
            return True
    except OSError:
        return False


def _user_cache() -> Path:
    import pooch

    return Path(pooch.os_cache("mttune"))
