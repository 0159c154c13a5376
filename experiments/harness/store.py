"""A study's folder. It opens without the study file or its inputs, and holds neither pickles nor code.

    study.json              the title, the datasets, and the runs in order
    runs/KEY.json           a run's settings, input hashes, versions and results; KEY hashes the first two
    untuned/KEY.json        the same for start weights
    references/KEY.json     a test set's references, which its runs share
    scores/KEY.json         a run's test scores under a metric of the user's, which a report cannot compute
    earlier/N/study.json    an index that was replaced, so that its runs can still be opened

Version 1 had only the first two, and kept each dataset's test references in the index.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from objectives.support.errors import InputError
from objectives.support.files import write_text
from objectives.text.reading import FilePath

FORMAT_VERSION = 2
Json = dict[str, Any]  # a document on its way to or from a file
_INDEX_KEYS = {"title": str, "baseline": str, "datasets": list, "runs": list}


def key_of(*contents: object) -> str:
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()[:20]


class RunStore:
    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        parents = self.folder.resolve().parents
        # DIR/earlier/N holds only an index, whose runs are in DIR.
        is_earlier = parents and parents[0].name == "earlier" and not (self.folder / "runs").is_dir()
        self._home = parents[1] if is_earlier else self.folder

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other studies out. The lock is on the folder itself, and ends with the process."""
        self.folder.mkdir(parents=True, exist_ok=True)
        if os.name != "posix":
            yield
            return
        import fcntl

        handle = os.open(self.folder, os.O_RDONLY)
        try:
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another study is running in {self.folder}; wait, or choose another folder"
                ) from None
            except OSError:  # some network file systems have no locks
                pass
            yield
        finally:
            os.close(handle)

    def save_index(self, index: Json) -> None:
        path = self.folder / "study.json"
        earlier = _load(path)  # refuses to write over the index of a newer release
        if earlier and self._would_hide_runs(earlier, index):
            numbered = (self.folder / "earlier" / str(number) for number in count(1))
            archive = next(folder for folder in numbered if not folder.exists())
            archive.mkdir(parents=True)
            path.replace(archive / "study.json")
        (self.folder / "runs").mkdir(parents=True, exist_ok=True)
        _save(path, index)

    def index(self) -> Json:
        index = _load(self.folder / "study.json")
        if index is None or not all(isinstance(index.get(key), kind) for key, kind in _INDEX_KEYS.items()):
            raise InputError(f"{self.folder} has no readable study.json; run the study into it first")
        return index

    def save(self, kind: str, key: str, document: Json) -> None:
        path = self._path(kind, key)
        path.parent.mkdir(exist_ok=True)
        _save(path, document)

    def load(self, kind: str, key: str) -> Json | None:
        """None if the file is missing, or is not JSON with a format version."""
        return _load(self._path(kind, key))

    def _would_hide_runs(self, earlier: Json, index: Json) -> bool:
        """Whether the earlier index lists a stored run that the new one does not."""
        kept = {entry["key"] for entry in index["runs"]}
        try:
            return any(
                entry["key"] not in kept and self._path("runs", entry["key"]).exists()
                for entry in earlier["runs"]
            )
        except (KeyError, TypeError, InputError):  # a damaged index is not worth keeping
            return False

    def _path(self, kind: str, key: object) -> Path:
        if not isinstance(key, str) or not re.fullmatch("[0-9a-f]+", key):
            raise InputError(f"{self.folder / 'study.json'} is damaged: {key!r} is not the key of a run")
        return self._home / kind / f"{key}.json"


def _save(path: Path, document: Json) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **document}, ensure_ascii=False) + "\n")


def _load(path: Path) -> Json | None:
    try:
        document = json.loads(path.read_bytes())
        version = int(document["format_version"])
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (ValueError, KeyError, TypeError, RecursionError, OverflowError):  # damaged
        return None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this mttune reads up to {FORMAT_VERSION}; upgrade it"
        )
    return document
