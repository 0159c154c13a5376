"""Tuning on real pools, against what Moses' tuners reached on them."""

import csv
from functools import cache
from itertools import product

import numpy as np
import pytest

from objectives import InputWarning, MetricOptions, References, read_lines
from tuning import Mira, Pro, evaluate, read_pool, read_weights, tune
from tuning.method import OPTIMIZERS
from tuning.pool.evaluation import evaluate_rows

SETS = ("kftt-ja-en", "fisher-es-en", "moses-nc-en-sw")


@cache
def load(folder):
    if folder.name == "moses-nc-en-sw":
        lists, references, start = sorted(folder.glob("run*.best100.out.gz")), "ref.sw", "run1.init.opt"
    else:
        lists, references, start = folder / "tune.nbest.gz", "tune.ref", "start.weights"
    return read_pool(lists, References.from_files(folder / references)), read_weights(folder / start)


@cache
def mean_of_three(folder, optimizer, objective):
    pool, start = load(folder)
    results = [
        tune(
            pool, optimizer=OPTIMIZERS[optimizer](classic=True), objective=objective, start=start, seed=seed
        ).after
        for seed in (1, 2, 3)
    ]
    return np.mean([(result.bleu, result.length_ratio) for result in results], axis=0)


@pytest.mark.parametrize(
    ("variant", "name"),
    [
        *product(["pro", "pro-bp-smoothed", "mira"], SETS),
        ("mert", SETS[0]),
        *(pytest.param("mert", name, marks=pytest.mark.slow) for name in SETS[1:]),
    ],
)
def test_each_classic_optimizer_does_as_well_as_moses(data, name, variant):
    table = csv.DictReader(read_lines(data / "moses-results.tsv"), delimiter="\t")
    theirs = [row for row in table if (row["set"], row["optimizer"]) == (name, variant)]
    optimizer, _, objective = variant.partition("-")
    bleu, ratio = mean_of_three(data / name, optimizer, objective or None)
    assert bleu >= np.mean([float(row["tune_bleu"]) for row in theirs]) - (0 if optimizer == "mert" else 0.15)
    if optimizer == "pro":
        assert ratio == pytest.approx(np.mean([float(row["tune_ratio"]) for row in theirs]), abs=0.01)


def test_the_fixes_lengthen_the_output_in_the_papers_order(data):
    objectives = None, "bp-smoothed", "unclipped"  # PRO's default is BLEU+1
    plain, smoothed, unclipped = (mean_of_three(data / SETS[0], "pro", name)[1] for name in objectives)
    assert plain < smoothed < unclipped


@pytest.mark.parametrize("name", SETS[:2])
def test_calibrated_lands_on_one(data, name):
    pool, start = load(data / name)
    assert tune(pool, objective="calibrated", start=start).after.length_ratio == pytest.approx(1, abs=0.005)


def test_the_pool_and_the_best_known_point(data):
    pool, start = load(data / SETS[2])
    best = read_weights(data / SETS[2] / "run7.weights.txt")
    assert (pool.seen.sum(), len(pool)) == (683_890, 245_408)
    assert (evaluate(pool, start).bleu, evaluate(pool, best).bleu) == pytest.approx((30.93, 33.05), abs=0.005)


def test_monsters_are_noticed_and_the_length_gap_limit_removes_them(data, recwarn):
    folder = data / SETS[0]
    pool = read_pool(
        [folder / "tune.nbest.gz", folder / "tune.monsters.nbest.gz"],
        References.from_files(folder / "tune.ref0"),
    )
    with pytest.warns(InputWarning, match="monster.*length_ratio=1 sets it"):
        assert tune(pool).after.length_ratio > 1.03
    assert tune(pool, optimizer=Pro(max_length_gap=10)).after.length_ratio < 0.97
    tune(load(folder)[0])
    assert not recwarn


def test_first_candidates_of_other_toolkits_lists(data):
    def bleu(lists, references, **options):
        pool = read_pool(
            data / lists, References.from_files(data / references), options=MetricOptions(**options)
        )
        return round(evaluate_rows(pool, pool.offsets[:-1]).bleu, 2)

    assert bleu("joshua-bn-en/output.gold.gz", "joshua-bn-en/reference.en") == 24.17
    europarl = "moses-europarl-100/nbest.out.gz", "moses-europarl-100/ref.en"
    with pytest.warns(InputWarning, match="lowercase=True"):
        assert bleu(*europarl) == 7.22
    assert bleu(*europarl, lowercase=True) == 11.10


def test_the_mended_pseudo_corpus_and_sentence_mira(data):
    kftt, start = load(data / SETS[0])
    mended, released = (
        tune(kftt, optimizer=Pro(background_gain=gain), objective="pseudo-corpus", start=start)
        for gain in ("words", "shares")
    )
    assert mended.trace["pairs"] > 0.98 * 50 * kftt.list_count > 1.1 * released.trace["pairs"]
    equal, by_length = (
        tune(kftt, optimizer=Mira(classic=True, sentence_weights=way), objective="bleu+1", start=start).after
        for way in ("equal", "length")
    )
    assert equal.length_ratio < 0.93 < 0.97 < by_length.length_ratio
    fisher, start = load(data / SETS[1])
    mean, closest = (
        tune(fisher, optimizer=Pro(background_length=way), objective="pseudo-corpus", start=start).after
        for way in ("mean", "closest")
    )
    assert closest.length_ratio < 0.99 < mean.length_ratio
