"""FILE.py:NAME on the command line, for an objective, optimiser, metric, ranker or decoder."""

import pytest

import mttune as mt
from tests.experiments.harness.studies import MINE


def test_the_command_line_takes_them_too(mttune, sample, write):
    write("mine.py", MINE)
    tune = "tune", *sample, "-o", "w"
    wordy, plain = mttune.json(*tune, "--objective", "mine.py:wordy"), mttune.json(*tune)
    assert (wordy["objective"], wordy["after"]["length_ratio"] > plain["after"]["length_ratio"]) == (
        "wordy",
        True,
    )
    assert mttune.json(*tune, "--optimizer", "mine.py:first_only")["weights"]["TM0"] == [1, 0, 0, 0]
    assert mttune.json(*tune, "--ranker", "mine.py:svm")["weights"] != plain["weights"]
    assert mttune.json("score", "tune.ref0", "-r", "tune.ref0", "-m", "mine.py:recall")["systems"][0][
        "scores"
    ] == {"recall": 1}
    chosen = mttune.json(
        "choose", *sample, "-o", "w", "--variant", "pro:mine.py:wordy", "--variant", "mine.py:first_only"
    )
    assert len(chosen["variants"]) == 3
    write("ref", "\n".join(mt.Simulation(sentences=20).tuning_set()[1].texts))
    looped = mttune.json(
        "loop",
        "--decoder",
        "mine.py:translate",
        "--init",
        "start.weights",
        "-i",
        "ref",
        "-r",
        "ref",
        "-o",
        "w",
        "--iterations",
        2,
    )
    assert looped["after"]["bleu"] > looped["before"]["bleu"]


@pytest.mark.parametrize(
    ("code", "name", "message"),
    [
        (MINE, "wordi", "Did you mean 'wordy'"),
        (MINE, "BONUS", "an objective is a name"),
        ("x = 1\ny = 1 / 0", "x", "mine.py, line 2: ZeroDivisionError"),
        ("def f(:", "f", "mine.py, line 1: SyntaxError"),
    ],
    ids=lambda text: text[:12],
)
def test_a_slip_in_the_users_file_gets_one_message(mttune, sample, write, code, name, message):
    write("mine.py", code)
    assert message in mttune.refuses("tune", *sample, "-o", "w", "--objective", f"mine.py:{name}")
