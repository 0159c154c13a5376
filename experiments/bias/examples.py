"""Sentences in which BLEU+1 prefers a shorter, worse candidate."""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.bleu import BleuCounts
from objectives.objective import Context
from objectives.sentence import BleuPlusOne
from tuning.lists.kbest import KBestLists
from tuning.pool.targets import AnyAssessor, Assessor

_CANDIDATES_SEARCHED = 50_000
_EXAMPLES = 3
_READABLE_WORDS = 20  # examples with a reference up to this long come first


@dataclass(frozen=True)
class Example:
    """The longer candidate matches more words and no fewer n-grams, and is no longer than the reference."""

    sentence: int
    reference: str
    shorter: str
    longer: str
    shorter_gain: float  # BLEU+1, on 0-100
    longer_gain: float
    extra_matches: int  # words of the reference that only the longer one has


class ExampleFinder:
    """Keeps the first lists that are read, since a pool has no text, and finds examples in them."""

    def __init__(self) -> None:
        self._kept: list[KBestLists] = []
        self._assessor: Assessor | None = None

    def keep(self, lists: KBestLists, assessor: AnyAssessor) -> None:
        room = _CANDIDATES_SEARCHED - sum(map(len, self._kept))
        if room > 0 and isinstance(assessor, Assessor):
            self._kept.append(lists[:room])
            self._assessor = assessor

    def examples(self) -> list[Example]:
        if self._assessor is None:
            return []
        lists = KBestLists.concatenate(self._kept)
        found = [_example_in(candidates, self._assessor) for candidates in lists.by_sentence()]

        def order(example: Example) -> tuple[bool, int, int]:
            words = len(example.reference.split())
            return words > _READABLE_WORDS, -example.extra_matches, words

        return sorted(filter(None, found), key=order)[:_EXAMPLES]


def _example_in(candidates: KBestLists, assessor: Assessor) -> Example | None:
    """Of one sentence's list: the clearest pair that BLEU+1 ranks the wrong way round."""
    counts = assessor.count(candidates).counts
    _, rows = np.unique(counts, axis=0, return_index=True)
    gains = 100 * BleuPlusOne().gains(counts[rows], Context(assessor.metric))
    matches, _, length, reference_length = BleuCounts.of(counts[rows])
    # Entry [i, j] sets candidate j, the longer one, against candidate i.
    extra = matches[None, :] - matches[:, None]
    is_better = (extra >= 0).all(axis=2) & (length[None, :] > length[:, None]) & (length <= reference_length)
    extra_words = extra[:, :, 0] * (is_better & (gains[None, :] < gains[:, None]))
    if extra_words.max() <= 0:
        return None
    shorter, longer = np.unravel_index(extra_words.argmax(), extra_words.shape)
    sentence, texts = int(candidates.sentences[0]), candidates.translations
    return Example(
        sentence,
        assessor.references[sentence][0],
        texts[int(rows[shorter])],
        texts[int(rows[longer])],
        float(gains[shorter]),
        float(gains[longer]),
        int(extra_words.max()),
    )
