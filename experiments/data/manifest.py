"""The public runs that `fetch_data` knows, from runs.toml."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

from objectives.support.display import Row
from objectives.support.errors import require_known


class PublishedFile(NamedTuple):
    path: str  # within the repository
    size: int  # in bytes
    sha256: str


@dataclass(frozen=True)
class PublicRun:
    """The k-best lists, references and start weights of a Moses run that its author published on GitHub."""

    name: str
    task: str
    sentences: int
    licence: str  # as the repository states it
    repository: str
    commit: str
    files: dict[str, PublishedFile]  # by the names that they get here

    @property
    def size(self) -> int:
        """Of the download, in bytes."""
        return sum(file.size for file in self.files.values())

    @property
    def lists(self) -> list[str]:
        return [name for name in self.files if name.endswith(".best100.out.gz")]

    def row(self) -> Row:
        return {
            "name": self.name,
            "task": self.task,
            "sentences": self.sentences,
            "lists": len(self.lists),
            "bytes": self.size,
            "author": self.repository.partition("/")[0],
            "licence": self.licence,
            "source": f"https://github.com/{self.repository}/tree/{self.commit}",
        }

    def __repr__(self) -> str:
        return f"<PublicRun {self.name}: {self.task}, {self.sentences:,} sentences>"


def public_runs() -> dict[str, PublicRun]:
    """The runs that `fetch_data` can download, by name."""
    runs = {}
    for name, entry in tomllib.loads((files(__package__) / "runs.toml").read_text("utf-8")).items():
        published = {file_name: PublishedFile(*facts) for file_name, facts in entry.pop("files").items()}
        runs[name] = PublicRun(name, **entry, files=published)
    return runs


def public_run(name: str) -> PublicRun:
    runs = public_runs()
    require_known("public run", name, runs)
    return runs[name]
