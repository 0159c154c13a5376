"""mttune simulate"""

from pathlib import Path

from mttune import read_lines


def test_simulate_builds_lists_around_a_reference_file(mttune, write):
    write("mine", "".join(f"this is real sentence number {n} of mine\n" for n in range(20)))
    mttune("simulate", "-o", "data", "-r", "mine", "-r", "mine", "-k", 5)
    assert Path("data/test.ref1").read_text().startswith("this is real sentence number 1 of mine\n")
    assert mttune("rerank", "data/tune.nbest.gz", "-w", "data/start.weights").out.count("sentence") >= 3
    assert "test.ref1 is from other data" in mttune.refuses("simulate", "-o", "data", "--sentences", 5)


def test_simulate_replaces_only_what_it_wrote(mttune, write):
    small = "simulate", "-o", ".", "--sentences", 5, "-k", 2
    mttune(*small)
    mttune(*small, "--seed", 2)
    write("tune.ref0", "my own\n")
    assert "tune.ref0" in mttune.refuses(*small)
    assert read_lines("tune.ref0") == ["my own"]
    mttune(*small, "--force")
    assert len(read_lines("tune.ref0")) == 5
