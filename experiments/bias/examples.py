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
_TOP_CANDIDATES = 100  # of each list, by BLEU+1
_EXAMPLES = 3
_READABLE_WORDS = 20  # examples with a reference up to this long come first


@dataclass(frozen=True)
class Example:
    """BLEU+1 prefers the shorter candidate, but the longer matches more and adds more to corpus BLEU."""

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
    rows = np.flatnonzero(length <= reference_length)
    rows = rows[np.argsort(-gains[rows], kind="stable")[:_TOP_CANDIDATES]]
    # In these tables, [i, j] says how much more candidate i has than candidate j.
    more_words, more_matches, more_for_corpus, more_gain = (
        np.subtract.outer(values[rows], values[rows])
        for values in (length, matches[:, 0], corpus_gains, gains)
    )
    is_example = (more_words > 0) & (more_matches > 0) & (more_for_corpus > 0) & (more_gain < 0)
    if not is_example.any():
        return None
    pair = np.unravel_index((more_matches * is_example).argmax(), is_example.shape)
    (longer, shorter), extra_matches = rows[list(pair)].tolist(), int(more_matches[pair])
    sentence, texts = int(candidates.sentences[0]), candidates.translations
    reference = assessor.references[sentence][0]
    shorter_gain, longer_gain = gains[[shorter, longer]].tolist()
    return Example(
        sentence, reference, texts[shorter], texts[longer], shorter_gain, longer_gain, extra_matches
    )
