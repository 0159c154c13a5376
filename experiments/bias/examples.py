"""Sentences in which BLEU+1 prefers a shorter, worse candidate."""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.bleu import BleuCounts
from objectives.objective import Background, Context
from objectives.pseudo_corpus import PseudoCorpus
from objectives.sentence import BleuPlusOne
from tuning.lists.kbest import KBestLists
from tuning.pool.targets import AnyAssessor, Assessor

_CANDIDATES_SEARCHED = 50_000
_EXAMPLES = 3
_READABLE_WORDS = 20  # examples with a reference up to this long come first


@dataclass(frozen=True)
class Example:
    """BLEU+1's favourite in a list, and a longer candidate that matches more and adds more to corpus BLEU."""

    sentence: int
    reference: str
    shorter: str
    longer: str
    shorter_gain: float  # BLEU+1, on 0-100
    longer_gain: float
    extra_matches: int  # how many more words of the longer one match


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

    def examples(self, corpus: Background) -> list[Example]:
        """`corpus` is the output that a candidate would join."""
        if self._assessor is None:
            return []
        lists = KBestLists.concatenate(self._kept)
        found = [_example_in(candidates, self._assessor, corpus) for candidates in lists.by_sentence()]

        def order(example: Example) -> tuple[int, int]:
            return max(len(example.reference.split()), _READABLE_WORDS), -example.extra_matches

        return sorted(filter(None, found), key=order)[:_EXAMPLES]


def _example_in(candidates: KBestLists, assessor: Assessor, corpus: Background) -> Example | None:
    """From one sentence's list."""
    counts = assessor.count(candidates).counts
    gains = 100 * BleuPlusOne().gains(counts, Context(assessor.metric))
    corpus_gains = PseudoCorpus().gains(counts, Context(assessor.metric, background=corpus))
    matches, _, length, reference_length = BleuCounts.of(counts)
    shorter = int(gains.argmax())
    longer = int(np.where(length <= reference_length, corpus_gains, -np.inf).argmax())
    extra_matches = int(matches[longer, 0] - matches[shorter, 0])
    is_better = extra_matches > 0 and corpus_gains[longer] > corpus_gains[shorter]
    if not (is_better and length[shorter] < length[longer] and gains[shorter] > gains[longer]):
        return None
    sentence, texts = int(candidates.sentences[0]), candidates.translations
    reference = assessor.references[sentence][0]
    return Example(
        sentence, reference, texts[shorter], texts[longer], gains[shorter], gains[longer], extra_matches
    )
