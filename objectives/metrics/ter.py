"""Translation edit rate (Snover et al. 2006).

A row of counts is (the fewest edits to any reference, the mean reference length).
"""

from dataclasses import dataclass

import numpy as np

from objectives.metrics.base import Counter, Metric, error_rate, short_enough, with_each_reference
from objectives.metrics.ter_search import count_edits
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.text.references import References
from objectives.text.texts import Texts
from objectives.text.tokenizer import Tokenizer


@dataclass(frozen=True, repr=False)
class Ter(ShowsChanges, Metric):
    """Translation edit rate: the edits that turn a hypothesis into a reference, per 100 reference words.

    Lower is better. Moving a phrase counts as one edit.

    Attributes:
        tokenizer: By default it ignores case and does not tokenise, like tercom and sacrebleu.
    """

    tokenizer: Tokenizer = Tokenizer("none", lowercase=True)
    name = "ter"
    higher_is_better = False

    def counter(self, references: References) -> Counter:
        reference_words = short_enough(self.tokenizer(references.texts), "TER")
        mean_lengths = references.mean(reference_words.lengths)

        def count(hypotheses: Texts, sentences: Array) -> Array:
            words = short_enough(self.tokenizer(hypotheses), "TER")
            rows, against, offsets = with_each_reference(references, sentences)
            edits = count_edits(*words, *reference_words, rows, against)
            return np.column_stack((np.minimum.reduceat(edits, offsets[:-1]), mean_lengths[sentences]))

        return count

    def score(self, totals: Array) -> Array:
        return error_rate(totals)
