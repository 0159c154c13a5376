"""The pseudo-corpus objective (Chiang et al. 2008), which PRO and MIRA share.

BLEU of a single sentence needs smoothing, and smoothing biases length. This objective avoids both. It adds
the candidate's counts to a background of earlier translations, and measures how the corpus score changes.

The background starts as the 1-best translations of earlier iterations (`first_background`). The optimiser
then adds the candidates that it prefers as it goes through the sentences (`Background.plus`).
"""

from collections.abc import Sequence

import numpy as np

from objectives.objective import Background, Context, Objective
from objectives.support.arrays import Array

_DECAY_PER_ITERATION = 0.9


class PseudoCorpus(Objective):
    """gain = (score(B + h) - score(B)) * (words of B + words of the sentence) / words of the sentence.

    B is the background's counts and h the candidate's. One sentence changes a corpus score only in
    proportion to its share of the words. The factor is the inverse of that share, so gains are on the scale
    of sentence scores, and PRO's threshold means the same as with BLEU+1.

    Moses does not subtract score(B), and multiplies by a length that depends on h. With several references,
    that rewards a candidate merely because its closest reference is long.
    """

    name = "pseudo-corpus"
    uses_history = True
    uses_background = True

    def gains(self, counts: Array, context: Context) -> Array:
        metric, background = context.metric, context.background
        if background is None:
            raise ValueError("the pseudo-corpus objective needs a background in its context")
        change = metric.score(background.totals + counts) - metric.score(background.totals)
        factor = background.words / context.sentence_words + 1
        return change * (metric.sign / metric.scale * factor)


def first_background(one_best_totals: Sequence[Array], corpus_words: float) -> Background:
    """The background at the start of an iteration: a decayed sum of the earlier iterations' 1-best counts.

    `one_best_totals` has one row for each iteration, oldest first, and `corpus_words` is the reference
    length of the tuning set. Every count starts at 1, so that no precision is zero.
    """
    totals = np.array(one_best_totals, float)
    ones = Background(np.ones(totals.shape[1]), 1.0)
    return ones.plus(totals, np.full(len(totals), corpus_words), _DECAY_PER_ITERATION)
