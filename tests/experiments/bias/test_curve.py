from pathlib import Path

import numpy as np
import pytest

import mttune as package
from mttune import BleuCounts, InputError, KBestLists, References, build_pool, length_curve, tune


def nine_tenths(counts, context):
    columns = BleuCounts.of(counts)
    return -((columns.length - 0.9 * columns.reference_length) ** 2) / columns.reference_length / 10


@pytest.fixture(scope="module")
def curve(simulated):
    lists, references, start = simulated
    return length_curve(lists, references, start=start, objectives=[nine_tenths, "pseudo-corpus"])


def test_an_own_objective_peaks_where_it_was_made_to(curve):
    assert curve.peaks["nine_tenths"] == pytest.approx(max(0.9, curve.reach[0]), abs=0.02)
    assert curve.peaks["bleu+1"] <= curve.peaks["bp-smoothed"] <= curve.peaks["unclipped"]
    assert np.all(np.diff(curve.ratios) >= 0)
    assert list(package.figures(curve)) == ["length-curve"]


def test_the_rows_of_peaks_hold_each_objectives_figures(curve):
    rows = {row["objective"]: row for row in curve.peak_rows()}
    assert {name: row["peak"] for name, row in rows.items()} == curve.peaks
    assert {name: (row["low"], row["high"]) for name, row in rows.items()} == curve.intervals
    assert (rows["bleu"]["pro_ratio"], rows["bleu+1"]["pro_ratio"]) == (None, curve.pro_ratios["bleu+1"])


def test_pros_ratio_and_monsters_are_those_of_tune(curve, pool, simulated):
    tuned = tune(pool, start=simulated[2])
    assert curve.pro_ratios["bleu+1"] == tuned.after.length_ratio
    assert curve.monster_share == tuned.trace["monster_share"]


def test_an_example_is_shorter_and_has_the_higher_bleu_plus_one(curve, simulated):
    assert curve.examples
    for example in curve.examples:
        assert simulated[1][example.sentence][0] == example.reference
        assert len(example.shorter.split()) < len(example.longer.split()) <= len(example.reference.split())
        pair = KBestLists.from_arrays([0, 0], [example.shorter, example.longer], {"f": [0, 1]})
        counts = build_pool(pair, References.by_sentence([[example.reference]])).counts
        gains = 100 * package.BleuPlusOne().gains(counts, None)
        assert [example.shorter_gain, example.longer_gain] == pytest.approx(gains)
        assert gains[0] > gains[1]
        assert counts[1, 0] - counts[0, 0] == example.extra_matches > 0


def test_lists_of_one_length_have_no_elasticity_and_no_bias(write, mttune):
    write("list", "0 ||| a b c d ||| f= 1 ||| 0\n0 ||| a x y z ||| f= 2 ||| 0\n")
    found = mttune.json("bias", "list", "-r", write("ref", "a b c d\n"), "--figure", "curve.pdf")
    assert (found["elasticity"], found["peaks"]["bleu"], found["diagnosis"]["kind"]) == (None, 1, "none")
    assert Path("curve.pdf").read_bytes().startswith(b"%PDF")


def test_bad_input_is_refused(sample, mttune, simulated):
    assert "-r" in mttune.refuses("bias", "tune.nbest.gz")
    assert ".png" in mttune.refuses("bias", *sample, "--figure", "tune.ref0")
    assert "auto" in mttune.refuses("bias", *sample, "--objective", "auto")
    with pytest.raises(InputError, match="counted for chrf"):
        length_curve(build_pool(*simulated[:2], "chrf"))


def test_europarl_is_short_because_of_the_objective(data, mttune):
    run = package.fetch_data("moses-europarl-sv-en")
    printed = mttune("bias", *run.lists, "-r", run.references, "--init", run.start).out
    assert "Short because of the objective" in printed
    assert "Shorter, with BLEU+1" in printed
