"""Weights mean the same wherever they are used."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from experiments import choose
from objectives import InputError, References, score
from objectives.metrics.by_name import MetricOptions
from tuning import (
    CommandDecoder,
    KBestLists,
    ListOptions,
    Loop,
    Replay,
    build_pool,
    evaluate,
    read_weights,
    rerank,
    tune,
    write_weights,
)
from tuning.lists.derived import is_derived

SENTENCES = 12
TUNING_BLEU = MetricOptions().for_tuning().bleu()  # not smoothed
FORMS = ("moses", "ini", "pairs", "json")
DERIVED = {"Length": 1, "F0PerWord": 1, "TMPerWord": 2, "Consensus/chrf": 1, "Consensus/bleu/linear": 1}
OPTIONS = (
    ["--length-feature"],
    ["--per-word-feature", "F0"],
    ["--per-word-feature", "TM"],
    ["--consensus", "chrf"],
    ["--consensus", "chrf:weight=F0"],
)


def some_of(items, rng):
    return [item for item in items if rng.random() < 0.4]


def random_set(name, rng, write, missing):
    """Lists in several files, with ties, duplicates, a sparse feature and perhaps Moses' marks."""
    references = [[f"w{n}" for n in rng.permutation(30)[: rng.integers(6, 11)]] for _ in range(SENTENCES)]
    mark, lines = rng.choice(["", " |0-1|"]), []
    for sentence, words in enumerate(references):
        for _ in range(0 if sentence in missing else rng.integers(3, 9)):
            kept = words[: rng.integers(3, 11)]
            text = " ".join(
                (word if rng.random() < 0.85 else "x") + mark * (rng.random() < 0.5) for word in kept
            )
            features = "F0= {} TM= {} {}".format(*rng.integers(-3, 0, 3) / 10)
            features += " rule_a= 1" * (rng.random() < 0.2)
            lines += [f"{sentence} ||| {text} ||| {features} ||| 0\n"] * rng.integers(1, 3)
    parts = np.array_split(rng.permutation(lines), rng.integers(1, 4))
    files = [write(f"{name}{number}.nbest", "".join(part)) for number, part in enumerate(parts)]
    return files, write(f"{name}.ref", "".join(" ".join(words) + "\n" for words in references))


def random_start(rng, write, number):
    """The arguments that give start weights. Round values make for ties."""
    sizes = {"F0": 1, "TM": 2, **{label: DERIVED[label] for label in some_of(DERIVED, rng)}}
    weights = {label: rng.choice([-0.1, 0, 0.1, 0.3], size) for label, size in sizes.items()}
    form = (*FORMS, "unnamed", None)[number % 6]
    if form == "unnamed":
        write("start", "0.1 0.3 -0.1\n")
    elif form:
        write_weights("start", weights, form)
    return ["--init", "start"] if form else []


def reranked_score(mttune, files, reference_file, weights, missing):
    """Sentences without candidates stay on their lines, and are left out of the score as tuning does."""
    outputs = mttune("rerank", *files, "-w", weights).out.split("\n")[:-1]
    references = Path(reference_file).read_text().splitlines()
    assert [number for number, output in enumerate(outputs) if not output] == missing
    pairs = [(output, [reference]) for output, reference in zip(outputs, references, strict=True) if output]
    found = score([pair[0] for pair in pairs], References.by_sentence(pair[1] for pair in pairs), TUNING_BLEU)
    return pytest.approx(found.value, abs=1e-9)


@pytest.mark.parametrize("command", ["tune", "choose"])
@pytest.mark.parametrize("seed", range(12))
def test_reranking_under_the_written_weights_gives_the_reported_score(mttune, write, command, seed):
    rng = np.random.default_rng([seed, command == "tune"])
    missing = some_of([2, 7], rng)
    tuning_set, test_set = (random_set(name, rng, write, missing) for name in ("tune", "test"))
    start = random_start(rng, write, seed)
    optimizer = rng.choice(["pro", "mert", "mira", "regression"])
    found = mttune.json(
        *(command, *tuning_set[0], "-r", tuning_set[1], "--allow-missing", *start),
        *(word for option in some_of(OPTIONS, rng) for word in option),
        *(word for file in test_set[0] for word in ("--test", file)),
        *("--test-reference", test_set[1], "--optimizer" if command == "tune" else "--variant", optimizer),
        *("-o", "tuned", "--weights-format", FORMS[(seed + (command == "tune")) % 4]),
    )
    assert found["test"]["after"]["score"] == reranked_score(mttune, *test_set, "tuned", missing)
    if start:
        assert found["test"]["before"]["score"] == reranked_score(mttune, *test_set, "start", missing)
    if command == "tune":
        assert found["after"]["score"] == reranked_score(mttune, *tuning_set, "tuned", missing)


REFERENCES = References.by_sentence([[f"a b c d e{n}"] for n in range(6)])
LISTS = KBestLists.from_candidates(
    [[("a b c d", {"F0": 1}), (f"a b c d e{n}", {"F0": 0.5}), ("x", {"F0": -n})] for n in range(6)]
)
START = {"F0": 1, "Length": 1}  # picks the references, and without Length it does not


def test_labels_say_whether_a_feature_is_derived():
    assert all(map(is_derived, [*DERIVED, "TMPerWord_1"]))
    assert not any(map(is_derived, ["F0", "PerWord", "LengthRatio", "Length_3", "Consensus", "SourceLength"]))


def test_every_function_applies_a_derived_start_weight():
    assert rerank(LISTS, START)[0] == "a b c d e0"
    best = pytest.approx(100)
    assert tune(LISTS, REFERENCES, start=START).before.score == best
    assert evaluate(build_pool(LISTS, REFERENCES, start=START), START).score == best
    assert (
        choose(LISTS, REFERENCES, start=START, variants=["pro"], test=(LISTS, REFERENCES)).test.before.score
        == best
    )
    assert Loop(1, 2).run((Replay(LISTS), REFERENCES), START).iterations[0].evaluation.score == best


@pytest.mark.parametrize("use", [evaluate, lambda pool, start: tune(pool, start=start)])
def test_a_pool_without_a_derived_feature_is_refused(use):
    with pytest.raises(InputError, match=r"Length.*read without"):
        use(build_pool(LISTS, REFERENCES), START)
    use(build_pool(LISTS, REFERENCES), {"F0": 1, "Length": 0})


def test_a_loop_refuses_what_its_decoder_cannot_apply(mttune, write):
    with pytest.raises(InputError, match="does not compute Length"):
        Loop().run((lambda weights, k: LISTS, REFERENCES), START)
    program = write("decode.py", "print('0 ||| a b ||| F0= 1')")
    command, source = [sys.executable, program, "{weights}"], write("source", "a b\n")
    decoder = CommandDecoder(command, source, "work", list_options=ListOptions(length_feature=True))
    with pytest.raises(InputError, match="does not compute Length"):
        Loop().run((decoder, source), {"F0": 1})
    arguments = "loop", "--command", "decode {weights}", "--init", write("start", "F0= 1\n"), "-i", source
    assert "cannot apply" in mttune.refuses(*arguments, "-r", source, "-o", "w", "--length-feature")


def test_a_start_weight_that_only_the_test_lists_use_gets_a_notice(mttune, write):
    lines = "0 ||| a b c d ||| F0= 0 {}\n0 ||| a b x ||| F0= 1 {}\n"
    arguments = write("tune", lines.format("", "")), "-r", write("ref", "a b c d\n"), "-o", "w"
    test = "--test", write("test", lines.format("G= 0", "G= 1")), "--test-reference", "ref"
    outcome = mttune("tune", *arguments, *test, "--init", write("start", "F0= 1\nG= 1e6\n"), "--json")
    assert "was not tuned" in outcome.err
    assert read_weights("w")["G"] == (1e6,)
    assert (json.loads(outcome.out)["test"]["after"]["score"], rerank("test", "w")) == (0, ["a b x"])
