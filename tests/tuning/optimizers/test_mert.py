import pytest

from objectives import InputWarning, References
from tuning import (
    KBestLists,
    Mert,
    tune,
)


def test_mert_holds_fixed_features(simulated, pool):
    result = tune(pool, optimizer=Mert(restarts=2, fixed=("LM0", "TM0_1")), start=simulated[2])
    assert (result.weights["LM0"], result.weights["TM0"][1]) == ((0.5,), 0.2)
    assert result.after.bleu > result.before.bleu


def test_mert_says_that_it_leaves_many_sparse_features_alone():
    rows = [("a b c d" if n % 2 else "a", {"F": n % 2, f"s_{n}": 1}) for n in range(200)]
    with pytest.warns(InputWarning, match="200 sparse features"):
        result = tune(
            KBestLists.from_candidates([rows]), References.by_sentence([["a b c d"]]), optimizer="mert"
        )
    assert list(result.weights) == ["F"]


def test_mert_returns_a_mean_of_peaks_and_classic_mert_the_highest(pool):
    mean, classic = (tune(pool, optimizer=Mert(classic=classic)) for classic in (False, True))
    assert classic.after.bleu == pytest.approx(100 * max(classic.trace["value_by_start"]))
    assert mean.after.bleu not in [pytest.approx(100 * value) for value in mean.trace["value_by_start"]]
