"""mttune score"""

import pytest

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


@pytest.mark.parametrize("between", ["\t", " ||| ", "\n"])
def test_several_references_in_one_file(mttune, write, between):
    arguments = "score", write("out", "d e f g\n"), "-r", write("ref", f"a b c x{between}d e f g\n")
    assert mttune.json(*arguments, "--num-refs", 2)["systems"][0]["scores"]["bleu"] == pytest.approx(100)
    assert ("has 1 lines" if between == "\n" else "--num-refs 2") in mttune.run(*arguments).err
