"""`compare`: its figures, and that its stars, intervals, ranks and clusters agree."""

import json
import re
from itertools import product

import numpy as np
import pytest
from scipy import stats

from experiments import Significance, compare
from experiments.judging.significance.resampling import TESTS
from experiments.reports.comparison_tables import pair_table
from experiments.reports.judging_figures import p_value_grid
from mttune.cli.shared.judging_options import system_names
from objectives import Given, InputWarning, References, read_lines

pytestmark = pytest.mark.filterwarnings("ignore::objectives.InputWarning")


def close_systems(rng, runs=1):
    """Differences near the level of significance, in scores that may be tiny or tied."""
    segments = rng.choice([4, 12, 40])
    scores = rng.normal(size=(4, runs, segments)) + rng.normal(0, 3 / segments**0.5, (4, 1, 1))
    scores = scores.round() if rng.random() < 0.3 else scores * rng.choice([1e-4, 1])
    return dict(zip("abcd", scores, strict=True))


@pytest.mark.parametrize(
    ("test", "runs", "way"),
    [
        *product(TESTS, [1], ["sample"]),
        ("ar", 3, "sample"),
        ("bootstrap", 2, "together"),
        ("ar", 2, "independent"),
    ],
)
def test_stars_intervals_ranks_and_clusters_agree(monkeypatch, test, runs, way):
    monkeypatch.setattr("experiments.judging.significance.comparison._INTERVAL_SAMPLES", 50)
    rng, stars = np.random.default_rng(0), []
    for with_holm, baseline, one_sided, higher, _ in product(*[[False, True]] * 4, range(5)):
        alpha, samples = rng.choice([0.01, 0.05, 0.2]), int(rng.choice([39, 199, 599]))
        settings = Significance(
            test,
            samples,
            alpha,
            baseline="b" if baseline else None,
            one_sided=one_sided,
            holm=with_holm,
            runs=way,
        )
        comparison = compare(close_systems(rng, runs), None, Given("x", higher), settings)
        verdict, found = comparison.metrics["x"], comparison.to_json()["metrics"]["x"]
        for pair, row in zip(found["pairs"], pair_table(comparison).rows, strict=True):
            stars.append(star := pair["better"] is not None)
            low, high = map(float, re.findall(r"[-+][\d.]+", row[3]))
            assert pair["low"] <= pair["difference"] <= pair["high"]
            assert star == (pair["p"] <= alpha) == (not pair["low"] <= 0 <= pair["high"])
            assert star == ("*" in row[4]) == (not low <= 0 <= high)
            assert star != any({pair["a"], pair["b"]} <= set(cluster) for cluster in found["clusters"])
            assert pair["p"] == verdict.p["abcd".index(pair["a"]), "abcd".index(pair["b"])]
        for system in found["systems"]:
            if not baseline or system["name"] == "b":
                winners = [
                    p["better"] for p in found["pairs"] if p["better"] and system["name"] in (p["a"], p["b"])
                ]
                wins = winners.count(system["name"])
                assert system["rank_range"] == (1 + len(winners) - wins, 4 - wins)
    assert 0.1 < np.mean(stars) < 0.9


@pytest.mark.parametrize(("test", "one_sided"), list(product(TESTS, [False, True])))
def test_an_interval_ends_where_the_test_starts_to_reject(test, one_sided):
    a, b = np.random.default_rng(0).exponential(size=(2, 30))

    def pair(shift):
        settings = Significance(test, 1999, one_sided=one_sided)
        return compare({"a": a - shift, "b": b}, None, settings=settings).metrics["given"].pairs[0]

    low, high = pair(0).low, pair(0).high
    shifts = low - 1e-5, low + 1e-5, high - 1e-5, high + 1e-5
    assert [pair(shift).better for shift in shifts] == ["a", None, None, "b"]


@pytest.mark.parametrize("test", TESTS)
def test_holms_intervals_are_those_of_the_step_where_it_stops(test):
    noise = np.random.default_rng(0).normal(size=(4, 300))
    scores = dict(
        zip("abcd", noise - noise.mean(axis=1, keepdims=True) + [[0], [0.01], [0.02], [1]], strict=True)
    )
    settings = Significance(test, baseline="a", holm=True)
    for pair in compare(scores, None, settings=settings).metrics["given"].pairs:
        expected = stats.ttest_rel(scores["a"], scores[pair.b]).confidence_interval(1 - 0.05 / 2)
        assert (pair.low, pair.high) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("test", TESTS)
def test_intervals_are_the_same_when_the_samples_do_not_fit_in_memory(monkeypatch, test):
    systems, settings = close_systems(np.random.default_rng(0)), Significance(test, 1500)
    expected = compare(systems, None, settings=settings).pair_rows()
    monkeypatch.setattr("experiments.judging.significance.resampling._MOST_KEPT", 1)
    assert compare(systems, None, settings=settings).pair_rows() == expected


def test_the_grid_shades_exactly_the_starred_pairs():
    scores = np.random.default_rng(0).normal(size=200)
    noise = np.tile([1, -1], 100)
    for alpha, starred in ((0.01, False), (0.05, True)):  # p is about 0.03
        systems = {"a": scores, "b": scores + noise + 0.155}
        verdict = compare(systems, None, settings=Significance(alpha=alpha)).metrics["given"]
        (mesh,) = p_value_grid(verdict).axes[0].collections
        assert (verdict.pairs[0].better is not None) == starred == (mesh.norm(verdict.p[0, 1]) < 3)


def test_clusters_by_intervals_that_contradict_the_stars_get_a_notice():
    scores = np.random.default_rng(0).normal(size=50)
    with pytest.warns(InputWarning, match="disagree with the pairwise tests"):
        compare({"a": scores, "b": scores + 0.01}, None, settings=Significance(cluster_by="interval"))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("metric", ["bleu", "nist", "ter"])
def test_a_system_against_itself_gives_one(simulated, test, metric):
    outputs = list(simulated[0].texts.take(simulated[0].best_rows(np.zeros(len(simulated[0])))))
    systems = {"a": outputs, "same": outputs, "one segment": ["other", *outputs[1:]]}
    pairs = compare(systems, simulated[1], metric, Significance(test, 500)).metrics[metric].pairs
    assert pairs[0].p == 1
    assert test != "ar" or pairs[1].p == 1


@pytest.fixture(scope="module")
def scores():
    rng = np.random.default_rng(0)
    return {
        name: mean + rng.normal(size=200)
        for name, mean in (("base", 0), ("alike", 0.02), ("higher", 1), ("lower", -1))
    }


@pytest.mark.parametrize("test", TESTS)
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
    assert "sd runs" not in mttune("compare", *outputs, "-r", "ref.txt").out  # with one run there is none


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


def test_systems_are_sorted_with_their_rank_ranges_and_few_pairs(mttune, write):
    levels = {"a": 0, "b": 30, "c": 20, "d": 20.01, "e": 10, "f": 40, "g": 50}
    noise = np.resize([1.0, -1.0], 40)
    files = [
        write(name, "\n".join(map(str, level + noise * (name == "d")))) for name, level in levels.items()
    ]
    scores, pairs, _ = mttune("compare", *files, "--scores").out.split("\n\n")
    ranks = [(line.split()[0], line.split()[-1]) for line in scores.split("\n")[4:11]]
    assert ranks == list(zip("gfbdcea", ["1", "2", "3", "4-5", "4-5", "6", "7"], strict=True))
    assert [line.split()[:3] for line in pairs.split("\n")[4:6]] == [
        ["g", "f", "+10.0000"],
        ["f", "b", "+10.0000"],
    ]
    assert (
        len(mttune("compare", *files, "--scores", "--all-pairs").out.split("\n\n")[1].split("\n"))
        == len(pairs.split("\n")) + 14
    )


@pytest.mark.parametrize(
    ("settings", "level_in_one_tail"),
    [
        ({}, 0.05 / 2),
        ({"holm": True}, 0.05 / 2 / 6),  # six pairs
        ({"holm": True, "one_sided": True}, 0.05 / 12),  # each in both directions
        ({"holm": True, "baseline": "base"}, 0.05 / 2 / 3),
        ({"holm": True, "baseline": "base", "one_sided": True}, 0.05 / 3),
    ],
)
def test_the_detectable_difference_allows_for_the_sides_and_the_correction(
    scores, settings, level_in_one_tail
):
    pair = compare(scores, None, settings=Significance(samples=999, **settings)).metrics["given"].pairs[0]
    error = (scores[pair.a] - scores[pair.b]).std() / 200**0.5
    expected = (stats.norm.isf(level_in_one_tail) + stats.norm.ppf(0.8)) * error
    assert pair.least_detectable == pytest.approx(expected, rel=0.04)
