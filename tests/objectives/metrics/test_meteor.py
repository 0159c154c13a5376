from pathlib import Path

import pytest
from hypothesis import given

from objectives import InputError, Meteor, References
from tests.strategies import sentences

STEMS = {"cat": "cat", "cats": "cat", "dog": "dog", "dogs": "dog", "pet": "pet", "hound": "hound"}
SENSES = {"cat": {1}, "dog": {2, 3}, "pet": {1, 2}, "hound": {3}}


@pytest.fixture(scope="module")
def wordnet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wordnet")
    for part in ("noun", "verb", "adj", "adv"):
        (folder / f"index.{part}").touch()
        (folder / f"{part}.exc").touch()
    (folder / "index.noun").write_text(
        "".join(f"{w} n {len(s)} 0 1 0 {' '.join(map(str, s))}\n" for w, s in SENSES.items())
    )
    return folder


def stage(word, other):
    tests = word == other, STEMS[word] == STEMS[other], bool(SENSES[STEMS[word]] & SENSES[STEMS[other]])
    return tests.index(True) if any(tests) else None


def alignments(hypothesis, reference, h=0, taken=()):
    if h == len(hypothesis):
        yield taken
        return
    yield from alignments(hypothesis, reference, h + 1, taken)
    for r, word in enumerate(reference):
        if stage(hypothesis[h], word) is not None and all(r != used for _, used in taken):
            yield from alignments(hypothesis, reference, h + 1, (*taken, (h, r)))


@given(sentences(STEMS, 1, 6), sentences(STEMS, 1, 6))
def test_the_alignment_equals_exhaustive_search(wordnet, output, reference):
    def quality(pairs):
        stages = [stage(output.split()[h], reference.split()[r]) for h, r in pairs]
        return *map(stages.count, range(3)), -sum((h - 1, r - 1) not in pairs for h, r in pairs)

    *by_stage, negated_chunks = max(map(quality, alignments(output.split(), reference.split())))
    counts = Meteor(wordnet=wordnet).count([output], References.by_sentence([[reference]]))
    assert counts[0, :2].tolist() == [sum(by_stage), -negated_chunks]


def test_the_beam_never_costs_a_match():
    output, reference = "a b " * 40 + "cats " * 9, "cat " * 5 + "b a a " * 30
    assert Meteor().count([output], References.by_sentence([[reference]]))[0, 0] == 40 + 30 + 5


def test_the_signature_says_which_stages_ran(wordnet):
    assert "stages:exact|" in Meteor(stemmer="none").settings()
    assert "stages:exact+stem[porter]+synonym|" in Meteor(wordnet=wordnet).settings()


def test_a_folder_that_is_not_wordnet_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"index\.noun"):
        Meteor(wordnet=tmp_path).count(["a"], References.by_sentence([["a"]]))


@pytest.mark.skipif(not Path("/usr/share/wordnet/index.noun").exists(), reason="install wordnet-base")
def test_real_wordnet_matches_inflected_synonyms():
    outputs, references = ["she bought cars"], References.by_sentence([["she purchased automobiles"]])
    assert Meteor().count(outputs, references)[0].tolist() == [1, 1, 3, 3]
    assert Meteor(wordnet="/usr/share/wordnet").count(outputs, references)[0].tolist() == [3, 1, 3, 3]
