"""Base forms, tags and labels that go with a text, one for each word."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from objectives.support.arrays import Array
from objectives.support.errors import InputError
from objectives.text.references import References
from objectives.text.texts import Texts


@dataclass(frozen=True)
class Annotations:
    """Base forms, tags or labels: one for each word of the output and of the references."""

    hypothesis: Sequence[str]
    references: References
    source: str = "the annotations"

    def __repr__(self) -> str:
        return f"<Annotations: {len(self.hypothesis):,} lines>"


def parallel_items(
    annotations: Annotations, references: Texts, hypotheses: Texts, reference_rows: Array
) -> tuple[Texts, Texts]:
    lines = list(annotations.hypothesis)
    if reference_rows.max() >= len(annotations.references.texts):
        raise InputError(f"{annotations.references.source} must have a line for each line of each reference")
    if len(lines) < len(hypotheses) or any(line.strip() for line in lines[len(hypotheses) :]):
        raise InputError(
            f"{annotations.source} has {len(lines):,} lines but the output has {len(hypotheses):,}"
        )
    found = annotations.references.texts.take(reference_rows), Texts.of(lines[: len(hypotheses)])
    sources = annotations.references.source, annotations.source
    for notes, texts, source in zip(found, (references, hypotheses), sources, strict=True):
        given, needed = notes.words().lengths, texts.words().lengths
        if (given != needed).any():
            line = np.flatnonzero(given != needed)[0]
            raise InputError(
                f"{source}, line {line + 1}: {given[line]} items for {needed[line]} words; give one for "
                "each word"
            )
    return found


def lemmatized(texts: Texts, lemma: Callable[[bytes], str]) -> Texts:
    return Texts.of(" ".join(map(lemma, line.encode().split())) for line in texts)


def lemmatizer(language: str) -> Callable[[bytes], str]:
    try:
        import simplemma
    except ImportError:
        raise InputError(
            "base forms by language need simplemma: install mttune with its [lemmas] extra"
        ) from None
    try:
        simplemma.lemmatize("a", language)
    except ValueError:
        raise InputError(
            f"simplemma has no language {language!r}; use a code such as en or de, or give base forms in "
            "files"
        ) from None
    return lru_cache(maxsize=1 << 18)(
        lambda word: "_".join(simplemma.lemmatize(word.decode(), language).split()) or "_"
    )
