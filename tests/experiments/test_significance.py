import json
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments import Clustering, Significance, compare, ordered_rand
from experiments.judging.significance.resampling import TESTS, Resampler, holm
from mttune.cli.shared.judging_options import system_names
from objectives import Bleu, Given, InputWarning, References, read_lines

each_test = pytest.mark.parametrize("test", TESTS)


@pytest.fixture(scope="module")
def candidates(pool):
    """(sentences, candidates, 9) BLEU counts to build systems from."""
    longest = np.flatnonzero(np.diff(pool.offsets) >= 30)
    return np.tile(pool.counts[pool.offsets[longest][:, None] + np.arange(30)], (3, 1, 1))


@each_test
@pytest.mark.parametrize("runs", [1, 3])
def test_equally_good_systems_differ_about_one_time_in_twenty(candidates, test, runs):
    """The runs of a system are as alike as can be: identical. They must not count as more data."""
    rng, segments, p = np.random.default_rng(0), np.arange(len(candidates)), []
    for seed in range(500):
        systems = [[candidates[segments, rng.integers(30, size=len(segments))]] * runs for _ in range(2)]
        p.append(Resampler(systems, Bleu(), seed).p_values(test, 199).two_sided[0, 1])
    assert 0.025 <= np.mean(np.array(p) <= 0.05) <= 0.08


def test_shuffling_each_run_on_its_own_rejects_far_too_often(candidates):
    rng, segments, p = np.random.default_rng(0), np.arange(len(candidates)), []
    for seed in range(500):
        systems = [[candidates[segments, rng.integers(30, size=len(segments))]] * 3 for _ in range(2)]
        p.append(Resampler(systems, Bleu(), seed, independent_runs=True).p_values("ar", 199).two_sided[0, 1])
    assert np.mean(np.array(p) <= 0.05) == pytest.approx(0.26, abs=0.05)  # P(|z| > 1.96 / sqrt(3))


def test_randomisation_agrees_with_exact_enumeration(candidates):
    a, b, bleu = candidates[:9, 0], candidates[:9, 20], Bleu()
    swaps = np.array(list(product([False, True], repeat=9)))[..., None]
    gaps = bleu.score(np.where(swaps, b, a).sum(axis=1)) - bleu.score(np.where(swaps, a, b).sum(axis=1))
    found = Resampler([[a], [b]], bleu, 0).p_values("ar", 100_000)
    exact = [
        np.mean(np.abs(gaps) >= abs(gaps[0]) - 1e-9),
        np.mean(gaps >= gaps[0] - 1e-9),
        np.mean(gaps <= gaps[0] + 1e-9),
    ]
    assert [found.two_sided[0, 1], found.better[0, 1], found.better[1, 0]] == pytest.approx(exact, abs=0.006)


def test_the_bootstraps_agree_with_exact_enumeration():
    gaps = np.array([3.1, -1.3, 0.7, 0.2, -0.9])
    means = gaps[np.array(list(product(range(5), repeat=5)))].mean(axis=1)
    resampler = Resampler([[Given.counts_of(gaps)], [Given.counts_of(gaps * 0)]], Given(), 0)
    assert resampler.p_values("paired-bootstrap", 100_000).better[0, 1] == pytest.approx(
        np.mean(means <= 1e-9), abs=0.006
    )
    shifted = np.mean(np.abs(means - means.mean()) >= gaps.mean())
    assert resampler.p_values("bootstrap", 100_000).two_sided[0, 1] == pytest.approx(shifted, abs=0.015)


@each_test
@pytest.mark.parametrize("metric", ["bleu", "nist", "ter"])
def test_a_system_against_itself_gives_one(simulated, test, metric):
    outputs = list(simulated[0].texts.take(simulated[0].best_rows(np.zeros(len(simulated[0])))))
    systems = {"a": outputs, "same": outputs, "one segment": ["other", *outputs[1:]]}
    pairs = compare(systems, simulated[1], metric, Significance(test, 500)).metrics[metric].pairs
    assert pairs[0].p == 1
    assert test != "ar" or pairs[1].p == 1


def test_holm():
    assert holm(np.array([0.01, 0.04, 0.03, 0.6])) == pytest.approx([0.04, 0.09, 0.09, 0.6])


@pytest.fixture(scope="module")
def scores():
    rng = np.random.default_rng(0)
    return {
        name: mean + rng.normal(size=200)
        for name, mean in (("base", 0), ("alike", 0.02), ("higher", 1), ("lower", -1))
    }


@each_test
@pytest.mark.parametrize("higher_is_better", [True, False])
def test_sides_and_direction(scores, test, higher_is_better):
    def verdict(**settings):
        return compare(
            scores, None, Given("x", higher_is_better), Significance(test, 999, **settings)
        ).metrics["x"]

    best, worst = ("higher", "lower")[:: 1 if higher_is_better else -1]
    for cluster_by in ("test", "interval"):
        assert list(map(set, verdict(cluster_by=cluster_by).clustering.clusters)) == [
            {best},
            {"base", "alike"},
            {worst},
        ]
    one_sided = {pair.b: (pair.p, pair.better) for pair in verdict(baseline="base", one_sided=True).pairs}
    assert (one_sided[best], one_sided[worst], len(one_sided)) == ((0.001, best), (1, None), 3)
    assert min(pair.p for pair in verdict(holm=True).pairs) == pytest.approx(
        6 * min(pair.p for pair in verdict().pairs)
    )


def test_intervals_and_deviations_match_the_formulas_for_a_mean(scores):
    estimate = compare(scores, None).metrics["given"].estimates["base"]
    error = scores["base"].std() / 200**0.5
    assert (estimate.sd_test_set, estimate.high - estimate.low) == pytest.approx(
        (error, 2 * 1.96 * error), rel=0.06
    )
    assert estimate.sd_runs is None
    assert compare({"a": [[1, 1], [3, 3]]}, None).metrics["given"].estimates["a"].sd_runs == pytest.approx(
        2**0.5
    )


def test_too_few_samples_to_ever_reject_is_said(scores):
    with pytest.warns(InputWarning, match="too few"):
        compare(scores, None, settings=Significance(samples=100, holm=True))


def test_the_papers_worked_example_of_ordered_rand():
    fluency, adequacy = (
        Clustering.from_clusters(["01", "2", "3", "45"]),
        Clustering.from_clusters(["0123", "45"]),
    )
    assert round(ordered_rand(fluency, adequacy), 2) == 0.67
    assert ordered_rand(Clustering.from_clusters("abc"), Clustering.from_clusters("cba")) == -1


@given(
    st.integers(2, 7).flatmap(
        lambda n: st.lists(st.lists(st.booleans(), min_size=n, max_size=n), min_size=n, max_size=n)
    )
)
def test_both_of_the_papers_conditions_hold_on_random_relations(table):
    wins = np.triu(table, 1)
    clustering = Clustering.from_wins(range(len(wins)), -np.arange(len(wins)), wins)
    together = {pair for cluster in clustering.clusters for pair in combinations(cluster, 2)}
    assert together == {pair for pair in combinations(range(len(wins)), 2) if not wins[pair]}
    assert {system for cluster in clustering.clusters for system in cluster} == set(range(len(wins)))
    assert all(wins[np.ix_(earlier, later)].any() for earlier, later in combinations(clustering.clusters, 2))
    assert clustering.is_ordered


def test_a_cycle_of_wins_cannot_be_ordered_and_says_so():
    clustering = Clustering.from_wins("abc", [3, 2, 1], np.roll(np.eye(3, dtype=bool), 1, axis=1))
    assert (clustering.clusters, clustering.is_ordered) == ([["a"], ["b"], ["c"]], False)


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["x/a.de.txt", "b"], ["a.de", "b"]),
        (["one/x/out.txt", "two/x/out.txt", "c.txt"], ["one/x/out", "two/x/out", "c"]),
        (["out.1", "out.2"], ["out.1", "out.2"]),
        (["a.txt", "a.txt"], ["a", "a#2"]),
    ],
)
def test_systems_are_named_after_their_files(paths, names):
    assert system_names(paths) == names


@pytest.fixture
def outputs(write):
    write("ref.txt", "".join(f"a b c d {n}\n" for n in range(30)))
    return [
        write(f"{name}.txt", "".join(f"{text} {n}\n" for n in range(30)))
        for name, text in (("good", "a b c d"), ("bad", "a b"))
    ]


def test_compare_keeps_the_contracts_keys(mttune, outputs):
    document = mttune.json(
        "compare", *outputs, "-r", "ref.txt", "-m", "bleu", "-m", "miss", "--samples", 999, "--sweep"
    )
    for verdict in document["metrics"].values():
        assert {key: verdict["pairs"][0][key] for key in ("a", "b", "p", "better")} == {
            "a": "good",
            "b": "bad",
            "p": 0.001,
            "better": "good",
        }
        assert verdict["clusters"] == verdict["sweep"][0]["clusters"] == [["good"], ["bad"]]
    assert document["systems"][1] == {"name": "bad", "scores": {"bleu": 0, "miss": 40}, "length_ratio": 0.6}
    assert "n/a" in mttune("compare", *outputs, "-r", "ref.txt").out  # one run: no deviation between runs


def test_score_files_stand_in_for_a_metric(mttune, outputs, write):
    files = [write("comet/good.txt", "1\n" * 30), write("comet/bad.txt", "2\n" * 30)]
    assert mttune.json("compare", *files, "--scores")["metrics"]["score"]["clusters"] == [["bad"], ["good"]]
    both = mttune.json(
        "compare", *outputs, "-r", "ref.txt", "--given", "cost=comet/{name}.txt", "--lower-is-better"
    )["metrics"]
    assert both["cost"]["clusters"] == both["bleu"]["clusters"]
    write("comet/bad.txt", "2\n" * 29)
    assert "29 score scores but there are 30" in mttune.refuses("compare", *files, "--scores")


@pytest.mark.parametrize("command", ["score", "compare", "errors"])
def test_outputs_pair_off_with_the_references_or_are_refused(mttune, outputs, write, command):
    text = [line if n % 3 else f"a b c d {n}" for n, line in enumerate(read_lines("bad.txt"))]
    write("bad.txt", "\n".join(text))
    expected = mttune.json(command, *outputs, "-r", "ref.txt")
    write("bad.txt", "\r\n".join(text).replace(" ", "\t") + "\r\n\r\n")
    write("ref.txt", ("\n".join(read_lines("ref.txt")) + "\n\n\n\n").encode("utf-16"))
    assert mttune.json(command, *outputs, "-r", "ref.txt") == expected
    write("ref.txt", "\n".join(read_lines("good.txt")))
    assert "short.txt has 29 lines but there are 30 in ref.txt" in mttune.refuses(
        command, write("short.txt", "\n".join(text[:29])), "-r", "ref.txt"
    )


def test_multevals_published_table(mttune, data):
    folder = data / "multeval-example"
    systems = [
        word
        for name in ("baseline", "sys1")
        for word in ("--system", f"{name}={folder}/systems/{name}.opt*.txt")
    ]
    systems.append("--independent-runs")
    found = mttune.json(
        "compare", *systems, "-r", folder / "ref.txt", "-m", "bleu", "-m", "ter", "--tokenize", "none"
    )
    published = {"bleu": [(18.5, 0.3, 0.1), (18.8, 0.3, 0.3)], "ter": [(65.7, 0.4, 0.2), (64.8, 0.4, 0.6)]}
    for metric, rows in published.items():
        verdict = found["metrics"][metric]
        assert [
            tuple(round(s[key], 1) for key in ("score", "sd_test_set", "sd_runs")) for s in verdict["systems"]
        ] == rows
        assert verdict["pairs"][0]["p"] < 0.005
    assert [round(100 * system["length_ratio"], 1) for system in found["systems"]] == [107.5, 107.7]


def test_randomisation_agrees_with_sacrebleus(data):
    folder = data / "wmt12-es-en"
    theirs = json.loads((folder / "paired/sacrebleu_ar_bleu.json").read_text())
    names = [
        entry["system"].rpartition("/")[2].removeprefix("Baseline: ").removesuffix(".txt") for entry in theirs
    ]
    systems = {name: read_lines(folder / "systems" / f"{name}.txt") for name in names}
    pairs = (
        compare(systems, References.from_files(folder / "ref.txt"), settings=Significance(baseline=names[0]))
        .metrics["bleu"]
        .pairs
    )
    assert [pair.p for pair in pairs] == pytest.approx(
        [entry["BLEU"]["p_value"] for entry in theirs[1:]], abs=0.02
    )
