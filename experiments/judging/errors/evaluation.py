"""How good automatic error labels are: Tables 4 to 7 of Popović and Vilar (2019)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from experiments.judging.errors.classes import CLASSES, EXT, LEX, MISS, REORD, Annotations, ErrorAnalysis, X
from objectives.support.arrays import Array
from objectives.support.errors import InputError

DOUBLE_LABELS = ((LEX, MISS), (LEX, EXT), (X, REORD))
# The paper does not say which side's words it counts for the classes that both sides have.
COUNTINGS = ("both sides", "hypothesis side", "reference side")
_NAMING_ORDER = [CLASSES.index(name) for name in ("x", "lex", "infl", "reord", "miss", "ext")]


@dataclass(frozen=True)
class Correlations:
    """Pearson's r; None where one side is constant."""

    inter_class: float | None  # the mean over segments of r across the classes
    inter_hyp: dict[str, float | None]  # for each class, r across the segments


def combination_name(classes: Sequence[int]) -> str:
    return "+".join(CLASSES[index] for index in _NAMING_ORDER if index in classes)


def label_combinations(analyses: Sequence[ErrorAnalysis]) -> dict[str, float]:
    """Table 4: the percentage of all words that have each set of labels, commonest first."""
    labels = _all_labels(analyses)
    codes = Counter(((labels > 0) @ (1 << np.arange(len(CLASSES)))).tolist())
    return {
        combination_name([i for i in range(len(CLASSES)) if code >> i & 1]): 100 * count / len(labels)
        for code, count in codes.most_common()
    }


def double_label_balance(analyses: Sequence[ErrorAnalysis]) -> dict[str, dict[str, float]]:
    """Table 5: the percentage of double labels that are even, or favour their first or second class."""
    labels, balance = _all_labels(analyses), {}
    for first, second in DOUBLE_LABELS:
        larger = np.sign(labels[:, first] - labels[:, second])[_has_exactly(labels, first, second)]
        if len(larger):
            shares = {
                name: 100 * float(np.mean(larger == sign))
                for name, sign in (("even", 0), ("first", 1), ("second", -1))
            }
            balance[combination_name((first, second))] = shares
    return balance


def with_manual_labels(analysis: ErrorAnalysis, manual: Annotations) -> ErrorAnalysis:
    """The same words, labelled as `manual` says."""
    sides = []
    sources = manual.references.source, manual.source
    for side, texts, source in zip(
        (analysis.reference, analysis.hypothesis), analysis.annotated(manual), sources, strict=True
    ):
        indices = []
        for number, line in enumerate(texts, 1):
            for label in map(bytes.decode, line.encode().split()):
                if (name := label.rpartition("~~")[2]) not in CLASSES:
                    raise InputError(f"{source}, line {number}: {label!r} is not one of {', '.join(CLASSES)}")
                indices.append(CLASSES.index(name))
        sides.append(replace(side, labels=np.eye(len(CLASSES))[indices]))
    return replace(analysis, reference=sides[0], hypothesis=sides[1])


def correlations(
    automatic: Sequence[ErrorAnalysis], manual: Sequence[ErrorAnalysis], counting: str
) -> Correlations:
    """Table 6, over the segments of all the systems."""
    ours, theirs = (
        np.vstack([_counts(analysis, counting) for analysis in group]) for group in (automatic, manual)
    )
    by_segment = [r for a, b in zip(ours, theirs, strict=True) if (r := _pearson(a, b)) is not None]
    inter_hyp = {name: _pearson(ours[:, i], theirs[:, i]) for i, name in enumerate(CLASSES)}
    return Correlations(float(np.mean(by_segment)) if by_segment else None, inter_hyp)


def information_and_noise(
    multi: Sequence[ErrorAnalysis], single: Sequence[ErrorAnalysis], manual: Sequence[ErrorAnalysis]
) -> list[dict[str, str | float]]:
    """Table 7: a second label adds information if it corrects the single label, and otherwise noise."""
    labels, rows = _all_labels(multi), []
    one_path, truth = _all_labels(single).argmax(axis=1), _all_labels(manual).argmax(axis=1)
    for a, b in DOUBLE_LABELS:
        words = _has_exactly(labels, a, b)
        if not words.any():
            continue
        for guess, right in ((b, a), (a, b), (a, a), (b, b)):
            row: dict[str, str | float] = {
                "labels": combination_name((a, b)),
                "single": CLASSES[guess],
                "manual": CLASSES[right],
            }
            row["adds"] = "noise" if guess == right else "information"
            row["percent"] = 100 * float(np.mean((one_path[words] == guess) & (truth[words] == right)))
            rows.append(row)
    return rows


def counts_by_tag(analysis: ErrorAnalysis, tags: Annotations) -> dict[str, dict[str, dict[str, float]]]:
    """The number of words by side, part of speech and class."""
    found = {}
    for name, texts in zip(("reference", "hypothesis"), analysis.annotated(tags), strict=True):
        labels = getattr(analysis, name).labels
        kinds, of_word = np.unique(
            [tag.decode() for tag in texts.data.tobytes().split()], return_inverse=True
        )
        found[name] = {
            str(tag): dict(zip(CLASSES, labels[of_word == i].sum(axis=0).tolist(), strict=True))
            for i, tag in enumerate(kinds)
        }
    return found


def _all_labels(analyses: Sequence[ErrorAnalysis]) -> Array:
    return np.vstack(
        [side.labels for analysis in analyses for side in (analysis.reference, analysis.hypothesis)]
    )


def _has_exactly(labels: Array, first: int, second: int) -> Array:
    return (labels[:, first] > 0) & (labels[:, second] > 0) & ((labels > 0).sum(axis=1) == 2)


def _counts(analysis: ErrorAnalysis, counting: str) -> Array:
    reference, hypothesis = analysis.reference.counts, analysis.hypothesis.counts
    if counting == "both sides":
        return reference + hypothesis
    counts = (hypothesis if counting == "hypothesis side" else reference).copy()
    counts[:, MISS], counts[:, EXT] = reference[:, MISS], hypothesis[:, EXT]
    return counts


def _pearson(a: Array, b: Array) -> float | None:
    return float(np.corrcoef(a, b)[0, 1]) if np.ptp(a) > 0 and np.ptp(b) > 0 else None
