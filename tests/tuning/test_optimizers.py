import tracemalloc

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from sklearn.svm import LinearSVC

from objectives import BleuPlusOne, Given, InputError, InputWarning, References
from objectives.objective import Corpus
from objectives.text.texts import Texts
from tuning import (
    Blend,
    Fit,
    KBestLists,
    Mert,
    Mira,
    Optimizer,
    Pro,
    Problem,
    Regression,
    Risk,
    Simulation,
    build_pool,
    tune,
)
from tuning.lists.features import FeatureNames, Features
from tuning.optimizers.numerics.line_search import line_search
from tuning.optimizers.numerics.linear_models import fit_ranker
from tuning.optimizers.risk import _Expectation

QUICK = [Pro(), Mira(epochs=10), Mert(restarts=3), Regression(), Risk(), Blend()]
each_optimizer = pytest.mark.parametrize("optimizer", QUICK, ids=lambda optimizer: optimizer.name)


@each_optimizer
def test_the_seed_decides_the_result_and_the_threads_do_not(pool, optimizer, monkeypatch):
    found = []
    for threads, seed in (("1", 5), ("3", 5), ("3", 6)):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        found.append(dict(tune(pool, optimizer=optimizer, seed=seed).weights))
    assert found[0] == found[1]
    assert (found[1] == found[2]) == (optimizer.name == "regression")  # which draws nothing


@each_optimizer
def test_awkward_lists(optimizer):
    """Zero start weights, equal features with different text, an empty candidate, and a constant feature."""
    lists = KBestLists.from_arrays(
        [0, 0, 0, 1, 1, 1],
        ["", "a b c d", "a b x y", "w x", "e f g h", "e f g q"],
        {"F": [0, 1, 1, 0, 2, 2], "Same": [3, 3, 3, 7, 7, 7]},
    )
    result = tune(
        lists,
        References.by_sentence([["a b c d"], ["e f g h"]]),
        optimizer=optimizer,
        start={"F": 0, "Same": 0.25, "Absent": 1},
    )
    assert (result.after.bleu, result.no_effect) == (100, ["Same"])
    assert dict(result.weights) == {"F": (1,), "Same": (0.25,), "Absent": (1,)}


@pytest.mark.parametrize(
    ("optimizer", "objective", "metric", "reason"),
    [
        ("pro", "corpus", "bleu", "one sentence at a time"),
        ("mira", "corpus", "bleu", "one sentence at a time"),
        ("mert", "pseudo-corpus", "bleu", "real corpus"),
        ("pro", "bp-smoothed", "ter", "form of BLEU"),
        ("pro", "calibrated", "chrf", "form of BLEU"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused_with_the_reason(
    simulated, optimizer, objective, metric, reason
):
    with pytest.raises(InputError, match=reason):
        tune(*simulated[:2], optimizer=optimizer, objective=objective, metric=metric)


@pytest.mark.parametrize("gains", [lambda counts, _: counts[:2, 0], lambda counts, _: counts[:, 0] * np.nan])
def test_a_broken_custom_objective_never_reaches_a_kernel(pool, gains):
    with pytest.raises(InputError, match="one finite gain for each row"):
        tune(pool, optimizer="mira", objective=gains)


@pytest.mark.parametrize("target", [0.97, 1.0])
def test_calibrated_lands_on_its_target(pool, target):
    assert tune(pool, objective=f"calibrated={target}").after.length_ratio == pytest.approx(target, abs=0.005)


def test_calibrated_says_when_the_lists_cannot_reach_the_target(pool):
    with pytest.warns(InputWarning, match="no nearer to 1.8"):
        assert "longer candidates" in tune(pool, objective="calibrated=1.8").hint


def test_auto_keeps_the_fix_nearest_one(pool):
    chosen = tune(pool, objective="auto")
    for name in ("bleu+1", "grounded", "bp-smoothed", "unclipped", "scaled"):
        assert abs(chosen.after.length_ratio - 1) <= abs(tune(pool, objective=name).after.length_ratio - 1)
    assert tune(pool, objective=chosen.objective).weights == chosen.weights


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
    result = tune(pool, optimizer=Mira(epochs=3, max_step=10), start=best.weights)
    assert (result.trace["best_epoch"], result.after) == (0, best.after)
    moved_on = tune(pool, optimizer=Mira(epochs=3, max_step=10, start_competes=False), start=best.weights)
    assert moved_on.after.bleu < best.after.bleu


small = st.integers(-4, 4)


@given(
    st.lists(
        st.lists(st.tuples(small, small, st.integers(0, 9)), min_size=1, max_size=8), min_size=1, max_size=4
    )
)
def test_the_line_search_equals_brute_force(lists):
    def value_of(totals):
        return np.sin(totals[:, 0])  # not additive, like BLEU

    def value_at(step):
        return np.sin(sum(max(rows, key=lambda row: row[0] + step * row[1])[2] for rows in lists))

    intercepts, slopes, counts = np.array([row for rows in lists for row in rows], float).T.copy()
    step, value = line_search(intercepts, slopes, np.cumsum([0, *map(len, lists)]), counts[:, None], value_of)
    crossings = sorted(
        {(a[0] - b[0]) / (b[1] - a[1]) for rows in lists for a in rows for b in rows if a[1] != b[1]}
        | {-99, 99}
    )
    assert value == pytest.approx(max(map(value_at, np.convolve(crossings, [0.5, 0.5], "valid"))))
    assert value_at(step + 1e-9) == pytest.approx(value)


def test_mert_holds_fixed_features(simulated, pool):
    result = tune(pool, optimizer=Mert(restarts=2, fixed=("LM0", "TM0_1")), start=simulated[2])
    assert (result.weights["LM0"], result.weights["TM0"][1]) == ((0.5,), 0.2)
    assert result.after.bleu > result.before.bleu


@each_optimizer
@pytest.mark.parametrize("scale", [0.001, -100])
def test_outside_scores_work_on_any_scale_and_in_either_direction(simulated, optimizer, scale):
    lists = simulated[0]
    scores = scale * (lists.features.dense[:, 0] - lists.features.dense[:, 1])
    result = tune(lists, scores, optimizer=optimizer, metric=Given(higher_is_better=scale > 0))
    assert (result.after.score - result.before.score) / (result.oracle.score - result.before.score) > 0.95
    assert result.after.bleu is None


@pytest.mark.parametrize(
    "optimizer", [Pro(samples=500), Mira(epochs=8, max_step=0.1), Regression(), Risk(), Blend()], ids=repr
)
def test_planted_sparse_weights_are_recovered_in_memory_that_follows_the_non_zeros(optimizer):
    rng, width, rows, per_row = np.random.default_rng(0), 25_000, 30_000, 8
    planted = rng.normal(size=width)
    fired = (
        np.ones(rows * per_row),
        (np.repeat(np.arange(rows), per_row), rng.integers(width, size=rows * per_row)),
    )
    sparse = scipy.sparse.csr_array(fired, (rows, width))
    names = FeatureNames({}, tuple(f"f_{n}" for n in range(width)))
    lists = KBestLists(
        np.arange(rows) // 6, Texts.of(["a " * 20] * rows), Features(names, np.empty((rows, 0)), sparse)
    )
    pool = build_pool(lists, sparse @ planted)
    tune(build_pool(lists.take(np.arange(60)), sparse[:60] @ planted), optimizer=optimizer)  # compiles
    tracemalloc.start()
    weights = tune(pool, optimizer=optimizer).weights
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.corrcoef(weights.vector(names), planted)[0, 1] > 0.6
    assert peak < 1000 * sparse.nnz  # a dense matrix would take 25,000 bytes for each non-zero


def test_mert_says_that_it_leaves_many_sparse_features_alone():
    rows = [("a b c d" if n % 2 else "a", {"F": n % 2, f"s_{n}": 1}) for n in range(200)]
    with pytest.warns(InputWarning, match="200 sparse features"):
        result = tune(
            KBestLists.from_candidates([rows]), References.by_sentence([["a b c d"]]), optimizer="mert"
        )
    assert list(result.weights) == ["F"]


@pytest.mark.parametrize("sparse_features", [0, 5])
def test_regression_equals_least_squares_on_all_pairs(sparse_features):
    world = Simulation.preset("talks", sentences=12, sparse_features=sparse_features)
    decoder, references = world.tuning_set()
    pool = build_pool(decoder.decode(world.start_weights, 15), references)
    problem = Problem(pool, BleuPlusOne(), np.zeros(pool.features.names.width))
    features = np.hstack((pool.features.dense, pool.features.sparse.toarray()))
    gains, differences, gaps = problem.gains(pool.counts), [], []
    for sentence, words in enumerate(pool.words):
        rows = np.arange(pool.offsets[sentence], pool.offsets[sentence + 1])
        one, other = np.repeat(rows, len(rows)), np.tile(rows, len(rows))
        differences.append((features[one] - features[other]) / len(rows))
        gaps.append((gains[one] - gains[other]) * words / len(rows))
    expected = np.linalg.lstsq(np.vstack(differences), np.concatenate(gaps))[0]
    found = Regression(shrinkage=1e-9).optimize(problem, np.random.default_rng(0)).weights
    assert pool.centred(pool.features.scores(found)) == pytest.approx(
        pool.centred(features @ expected), abs=1e-3
    )


@pytest.mark.parametrize("objective", [Corpus(), BleuPlusOne()], ids=repr)
def test_risks_gradient_equals_finite_differences(pool, objective):
    weights = np.random.default_rng(0).normal(0, 0.2, pool.features.names.width)
    expectation = _Expectation(Problem(pool, objective, weights), np.random.default_rng(0))
    numerical = scipy.optimize.approx_fprime(
        weights, lambda point: expectation.value_and_gradient(point)[0], 1e-6
    )
    assert expectation.value_and_gradient(weights)[1] == pytest.approx(numerical, rel=0.01, abs=1e-6)


def test_a_blend_gives_its_members_equal_votes_whatever_their_scale(pool):
    class Fixed(Optimizer):
        def __init__(self, column, size):
            self.weights = size * np.eye(7)[column]

        def optimize(self, problem, rng):
            return Fit(self.weights)

    weights = tune(pool, optimizer=Blend((Fixed(0, 1000), Fixed(4, 0.1))), objective="bleu+1").weights
    influence = weights.vector(pool.features.names) * pool.units.sizes
    assert influence / influence[0] == pytest.approx([1, 0, 0, 0, 1, 0, 0], abs=1e-4)


def test_a_blend_sets_the_length_that_its_members_miss(pool):
    assert tune(pool, optimizer="pro").after.length_ratio < 0.99
    assert tune(pool, optimizer=Blend((Pro(),))).after.length_ratio == pytest.approx(1, abs=0.001)


def test_mert_returns_a_mean_of_peaks_and_classic_mert_the_highest(pool):
    mean, classic = (tune(pool, optimizer=Mert(classic=classic)) for classic in (False, True))
    assert classic.after.bleu == pytest.approx(100 * max(classic.trace["value_by_start"]))
    assert mean.after.bleu not in [pytest.approx(100 * value) for value in mean.trace["value_by_start"]]
