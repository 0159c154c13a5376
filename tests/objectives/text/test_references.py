import pytest

from objectives import InputError, References


@pytest.mark.parametrize(
    "names", [("ref0", "ref1"), ("ref.ref0", "ref.ref1"), ("ref.0", "ref.1"), ("ref0.gz", "ref1.gz")]
)
def test_a_stem_finds_its_references(write, names):
    write(names[0], "a\nb\n\n\n")
    write(names[1], "c\n \n")
    references = References.from_files("ref")
    assert [references[0], references[1], len(references)] == [["a", "c"], ["b"], 2]


def test_references_of_different_lengths_are_refused(write):
    with pytest.raises(InputError, match="r1 has 2 lines but r2 has 1"):
        References.from_files(write("r1", "a\nb\n"), write("r2", "a\n"))
