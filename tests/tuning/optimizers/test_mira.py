import numpy as np
import pytest

from objectives import BleuPlusOne, References
from tuning import (
    KBestLists,
    Mert,
    Mira,
    Problem,
    tune,
)


@pytest.mark.parametrize("weighting", ["equal", "length"])
def test_mira_equals_a_plain_version(pool, weighting):
    words = pool.words if weighting == "length" else np.full(pool.list_count, pool.words.mean())
    start, mira = (
        np.zeros(pool.features.names.width),
        Mira(epochs=1, classic=True, sentence_weights=weighting),
    )
    problem = Problem(pool, BleuPlusOne(), start)
    gains, history = problem.gains(pool.counts), [start]
    for s in np.random.default_rng(0).permutation(pool.list_count):
        rows = slice(pool.offsets[s], pool.offsets[s + 1])
        features, gain, w = pool.features.dense[rows], gains[rows] * words[s], history[-1]
        hope, fear = (features @ w + gain).argmax(), (features @ w - gain).argmax()
        x = features[hope] - features[fear]
        if gain[hope] > gain[fear] and (loss := gain[hope] - gain[fear] - w @ x) > 0:
            history.append(w + min(mira.max_step, loss / (x @ x)) * x)
    assert mira.optimize(problem, np.random.default_rng(0)).weights == pytest.approx(np.mean(history, axis=0))


@pytest.mark.parametrize(("background", "joined"), [("hope", 4), ("model", 1)])
def test_the_named_candidate_joins_miras_pseudo_corpus(background, joined):
    lengths = []

    class Spy:
        uses_background = True

        def gains(self, counts, context):
            lengths.append(context.background.totals[1])
            return counts[:, 0] * 1.0

    lists = KBestLists.from_arrays([0, 0], ["x", "a b c d"], {"F": [1, 0]})
    mira = Mira(epochs=2, decay=1, background=background)
    tune(lists, References.by_sentence([["a b c d"]]), optimizer=mira, objective=Spy(), start={"F": 1})
    assert lengths[-1] - lengths[-2] == joined  # of the two epochs


def test_miras_start_competes(pool):
    best = tune(pool, optimizer=Mert(classic=True))
    result = tune(pool, optimizer=Mira(epochs=3, max_step=10, set_length=False), start=best.weights)
    assert (result.trace["best_epoch"], result.after) == (0, best.after)
    moved_on = tune(
        pool,
        optimizer=Mira(epochs=3, max_step=10, start_competes=False, set_length=False),
        start=best.weights,
    )
    assert moved_on.after.bleu < best.after.bleu


def test_mira_sets_the_length_only_toward_the_pseudo_corpus(pool, simulated):
    def ratio(objective=None, **settings):
        mira = Mira(epochs=1, max_step=1e-9, **settings)  # it stays at the start weights' length
        return tune(pool, optimizer=mira, objective=objective, start=simulated[2]).after.length_ratio

    assert abs(ratio(set_length=False) - 1) > 0.002
    assert ratio() == pytest.approx(1, abs=0.001)
    assert ratio("bleu+1") == ratio("bleu+1", set_length=False)
    assert ratio(classic=True) == ratio(classic=True, set_length=False)
