import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from sklearn.svm import LinearSVC

from objectives import BleuPlusOne
from tuning import (
    Pro,
    tune,
)
from tuning.optimizers.numerics.linear_models import fit_ranker


class TestPro:
    gains, lengths = np.array([0.0, 0.04, 0.3, 0.9]), np.array([5, 5, 6, 30])
    pairs = np.array([[0, 0, 1, 2, 3], [1, 2, 1, 3, 0]])

    def test_rows_are_drawn_as_often_as_they_were_seen(self):
        drawn = Pro(samples=20_000).sample(np.array([1, 3]), np.random.default_rng(0))
        assert drawn.mean() == pytest.approx(0.75, abs=0.01)

    @pytest.mark.parametrize(
        ("pro", "kept"), [(Pro(), [1, 3, 4]), (Pro(threshold=0), [0, 1, 3, 4]), (Pro(max_length_gap=10), [1])]
    )
    def test_selection(self, pro, kept):
        assert np.array_equal(pro.select(self.pairs, self.gains, self.lengths), self.pairs[:, kept])

    @pytest.mark.parametrize(("acceptance", "kept"), [("top", [4, 3]), ("random", [0, 1])])
    def test_acceptance(self, acceptance, kept):
        assert np.array_equal(
            Pro(pairs=2, acceptance=acceptance).accept(self.pairs, self.gains), self.pairs[:, kept]
        )

    @pytest.mark.parametrize("rows", [1, 60])
    def test_the_ranker_minimises_megams_loss(self, rows):
        x = np.random.default_rng(0).normal(0.3, 1, (rows, 3))
        optimum = scipy.optimize.minimize(
            lambda w: 2 * np.logaddexp(0, -x @ w).sum() + w @ w / 2, np.zeros(3)
        ).x
        assert fit_ranker(x) == pytest.approx(optimum, abs=0.01)

    def test_the_ranker_can_be_replaced(self, pool):
        result = tune(pool, optimizer=Pro(ranker=LinearSVC(fit_intercept=False)))
        assert result.after.bleu > result.before.bleu
        assert result.weights != tune(pool).weights

    def test_interpolation_mixes_old_and_new(self, simulated, pool):
        old, new, mixed = (
            tune(pool, optimizer=Pro(interpolation=share, classic=True), start=simulated[2]).weights.vector(
                pool.features.names
            )
            for share in (0, 1, 0.25)
        )
        expected = 0.75 * old + 0.25 * new
        assert mixed == pytest.approx(expected / np.abs(expected).sum())

    def test_winners_join_the_pseudo_corpus(self, pool):
        words_seen = []

        class Spy:
            uses_background = True

            def gains(self, counts, context):
                words_seen.append(context.background.words)
                return BleuPlusOne().gains(counts, context)

        result = tune(pool, objective=Spy())
        assert words_seen[1] - words_seen[0] == pytest.approx(50 * pool.words[0])
        assert result.trace["pairs"] > 50
