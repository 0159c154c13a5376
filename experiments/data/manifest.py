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
    """The k-best lists, references and start weights of a Moses run that its author published on GitHub.

    Attributes:
        name: The name that `fetch_data` takes.
        task: The corpus and the language pair.
        sentences: The size of the tuning set.
        licence: The licence that the repository states.
        repository: The GitHub repository, as OWNER/NAME.
        commit: The commit that the files are taken from.
        files: Each file's path in the repository, size and SHA-256, by the name that it gets here.
    """

    name: str
    task: str
    sentences: int
    licence: str
    repository: str
    commit: str
    files: dict[str, PublishedFile]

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
    """List the runs that `fetch_data` can download. This needs no network.

    Returns:
        Each run by its name.

    Examples:
        >>> import mttune
        >>> "moses-europarl-sv-en" in mttune.public_runs()
        True
    """
    runs = {}
    for name, entry in tomllib.loads((files(__package__) / "runs.toml").read_text("utf-8")).items():
        published = {file_name: PublishedFile(*facts) for file_name, facts in entry.pop("files").items()}
        runs[name] = PublicRun(name, **entry, files=published)
    return runs


def public_run(name: str) -> PublicRun:
    runs = public_runs()
    require_known("public run", name, runs)
    return runs[name]
