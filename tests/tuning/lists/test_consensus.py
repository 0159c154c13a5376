"""Consensus against plain loops over sacrebleu's sentence scores."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import sacrebleu
from hypothesis import given, settings
from hypothesis import strategies as st

from mttune import (
    Bleu,
    Chrf,
    Consensus,
    InputError,
    KBestLists,
    ListOptions,
    MetricOptions,
    References,
    Study,
    Winner,
    choose,
    evaluate,
    lists_from_systems,
    read_lists,
    read_pool,
    read_weights,
    rerank,
    run_study,
    score,
    tune,
    winners,
    write_weights,
)

PEERS = {
    "chrf": sacrebleu.sentence_chrf,
    "chrf++": lambda text, references: sacrebleu.sentence_chrf(text, references, word_order=2),
    "bleu": sacrebleu.sentence_bleu,
    "ter": sacrebleu.sentence_ter,
}
sentences = st.lists(st.sampled_from(["a", "b", "ab", "cat,", "The", "é"]), max_size=9).map(" ".join)
some_lists = st.lists(st.lists(sentences, min_size=1, max_size=5), min_size=1, max_size=3)


def lists_of(texts):
    return KBestLists.from_candidates(
        [[(text, {"log_p": -len(text) / 4}) for text in group] for group in texts]
    )


def double_loop(metric, group, shares=None):
    scores = [[PEERS[metric](text, [other]).score for other in group] for text in group]
    return np.average(scores, axis=1, weights=shares) * (-1 if metric == "ter" else 1)


@pytest.mark.parametrize("metric", PEERS)
@settings(max_examples=40)
@given(some_lists)
def test_it_equals_a_double_loop_over_sacrebleu(metric, texts):
    expected = np.concatenate([double_loop(metric, group) for group in texts])
    assert Consensus(metric).scores(lists_of(texts)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("metric", ["chrf", "bleu"])
def test_and_so_it_does_on_real_samples(data, metric):
    lists = read_lists(data / "t5-tatoeba-en-fr/samples25.txt.gz", ListOptions(candidates=25))[:5000]
    found, texts = Consensus(metric).scores(lists), list(lists.texts)
    for start in range(0, 5000, 1225):  # lists from different batches
        assert found[start : start + 25] == pytest.approx(double_loop(metric, texts[start : start + 25]))


@pytest.mark.parametrize("metric", ["gtm", "meteor"])
def test_other_metrics_equal_their_own_sentence_scores(metric):
    group = ["the cat sat", "a cat sat down", "the cat sat", "cats"]
    expected = [np.mean([score([a], References.by_file([[b]]), metric).value for b in group]) for a in group]
    assert Consensus(metric).scores(lists_of([group])) == pytest.approx(expected)


def test_a_duplicate_votes_as_often_as_it_occurs():
    assert rerank(lists_of([["x y", "a b", "a c", "x y", "x y"]]), consensus="chrf") == ["x y"]
    assert rerank(lists_of([["x y", "a b", "a c"]]), consensus="chrf") == ["a b"]


def test_rows_may_come_in_any_order():
    lists = lists_of([["a b", "a", "b c"], ["a b", "c", "a b"]])
    order = [4, 0, 5, 2, 3, 1]
    assert Consensus().scores(lists[order]) == pytest.approx(Consensus().scores(lists)[order])


def test_references_are_weighted_by_a_model_score():
    group = ["a b c d", "a b", "c d a b c", "a b"]
    shares = [np.exp(-len(text) / 4 / 0.5) for text in group]
    found = Consensus.named("chrf:weight=log_p:temperature=0.5").scores(lists_of([group]))
    assert found == pytest.approx(double_loop("chrf", group, shares))


@given(some_lists)
def test_the_linear_form_scores_against_mean_counts(texts):
    def ngrams(text, n):
        return Counter(zip(*(text.split()[i:] for i in range(n)), strict=False))

    expected = []
    for group in texts:
        for text in group:
            counts = []
            for n in range(1, 5):
                together = sum((ngrams(other, n) for other in group), Counter())
                own = ngrams(text, n)
                counts += [sum(min(own[gram], together[gram] / len(group)) for gram in own), own.total()]
            expected.append([*counts, np.mean([len(other.split()) for other in group])])
    found = Consensus.named("bleu:linear:tokenize=none").scores(lists_of(texts))
    assert found == pytest.approx(Bleu().sentence_score(np.array(expected)), abs=1e-6)


def test_the_two_forms_agree_where_all_candidates_are_one():
    lists = lists_of([["the cat the cat"] * 3])
    assert Consensus(Chrf(), linear=True).scores(lists).tolist() == [100] * 3


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ter:linear", "no linear form"),
        ("chrf:temperature=2", "weighted"),
        ("chrf:lineal", "Did you mean 'linear'"),
        ("chrf:weight=lm", "unknown feature"),
    ],
)
def test_slips_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        rerank(lists_of([["a", "b"]]), consensus=name)


def test_too_many_pairs_are_refused_and_the_linear_form_is_offered():
    lists = lists_of([[str(number) for number in range(4001)]])
    with pytest.raises(InputError, match="chrf:linear"):
        Consensus().scores(lists)
    assert len(Consensus(linear=True).scores(lists)) == 4001


@pytest.fixture
def samples(write):
    """Two of each three samples are near the reference, and the first is not."""
    rng = np.random.default_rng(0)
    references = [" ".join(f"w{word}" for word in rng.integers(99, size=8)) for _ in range(30)]
    records = [
        {"id": sentence, "text": text, "features": {"log_p": rng.normal()}, "judge": quality}
        for sentence, reference in enumerate(references)
        for text, quality in (("q r s t u v x y", 0), (reference, 9), (f"{reference} z", 7))
    ]
    write("ref", "\n".join(references))
    write("samples.jsonl", "\n".join(map(json.dumps, records)))
    return references


@pytest.mark.parametrize("form", ["moses", "ini", "pairs", "json"])
def test_stored_weights_say_how_to_make_the_feature_again(samples, form):
    lists, name = (
        read_lists("samples.jsonl", ListOptions(ignore_field=["judge"])),
        "bleu:tokenize=char:weight=log_p:temperature=-9",
    )
    result = tune(lists, "ref", consensus=name, optimizer="mert")
    write_weights("w", result.weights, form)
    assert set(read_weights("w")) == {"log_p", "Consensus/bleu/weight-log%5Fp/temperature--9.0/tokenize-char"}
    assert score(rerank(lists, "w"), "ref").value == pytest.approx(result.after.bleu)
    assert result.after.bleu > 85


def test_weights_never_run_a_metric_of_ones_own(samples, mttune, write):
    write(
        "mine.py",
        "def shared(text, references):\n    return len(set(text.split()) & set(references[0].split()))\n",
    )
    mttune("tune", "samples.jsonl", "-r", "ref", "--consensus", "mine.py:shared", "-o", "w")
    assert "name it as a consensus" in mttune.refuses("rerank", "samples.jsonl", "-w", "w")
    assert "q r s" not in mttune("rerank", "samples.jsonl", "-w", "w", "--consensus", "mine.py:shared").out


def test_the_target_comes_from_a_field_and_references_only_report_bleu(samples, mttune):
    arguments = "samples.jsonl", "--scores", "samples.jsonl:judge", "-r", "ref", "--consensus", "chrf"
    outcome = mttune("tune", *arguments, "--length-feature", "-o", "w", "--json")
    found = json.loads(outcome.out)
    assert (found["before"]["score"], found["after"]["score"], found["after"]["bleu"]) == (0, 9, 100)
    assert "judge" not in found["weights"]
    assert "judge" not in outcome.err


def test_a_table_is_a_list_and_its_target_is_no_feature(mttune, write):
    write("list.csv", 'id,text,qe,human\n0,"a, b",1,5\n0,c,2,9\n1,d,4,8\n1,e,3,2\n')
    found = mttune.json("tune", "list.csv", "--scores", "list.csv:human", "-o", "w")
    assert (list(found["weights"]), found["after"]["score"]) == (["qe"], 8.5)
    assert read_lists("list.csv")[0] == (0, "a, b", {"qe": 1, "human": 5})


def test_choose_shows_the_simple_rules_beside_its_result(samples, mttune):
    arguments = (
        "choose",
        "samples.jsonl",
        "-r",
        "ref",
        "--consensus",
        "chrf",
        "--variant",
        "regression",
        "-o",
        "w",
    )
    single, first = mttune.json(*arguments)["baselines"]
    alone = mttune("rerank", "samples.jsonl", "--consensus", "chrf").out.splitlines()
    assert single["name"] == "highest Consensus/chrf alone"
    assert single["held_out"]["bleu"] == pytest.approx(score(alone, "ref").value)
    assert (first["name"], first["held_out"]["bleu"]) == ("first candidate", 0)
    assert "highest Consensus/chrf alone" in mttune(*arguments).out


def test_a_study_takes_consensus_and_a_column(samples):
    dataset = {
        "tune_lists": ["samples.jsonl"],
        "tune_scores": "samples.jsonl:judge",
        "folds": 2,
        "whole": True,
    }
    study = {"seeds": [1], "dataset": [{**dataset, "consensus": ["chrf"]}], "variant": [{}]}
    (run,) = run_study(Study(study), "out", workers=1).runs
    assert run["weights"]["Consensus/chrf"] > 0
    assert run["test"]["score"] >= 7


def test_systems_combine_in_one_command(mttune, write):
    write("ref", "a b c d\ne f g h\ni j k l\n")
    write("weak.txt", "a x\ne f g h\ni j k l\n")
    write("strong_1.txt", "a b c d\ne f g\ni j k l\n")
    write("other.txt", "a b c d\ne f g h\nx\n")
    files = "--systems", "weak.txt", "strong_1.txt", "third=other.txt"
    assert (
        mttune("rerank", *files, "--consensus", "chrf", "--winners", "won.tsv").out == Path("ref").read_text()
    )
    assert (
        Path("won.tsv").read_text() == "sentence\tcandidate\tsystem\n0\t1\tstrong_1\n1\t0\tweak\n2\t0\tweak\n"
    )

    rows = [("third", 2, 0), ("third", 1, 5), ("third", 0, 1), ("weak", 0, 0), ("weak", 1, 1), ("weak", 2, 1)]
    rows += [("strong_1", segment, 3) for segment in range(3)]
    write("qe.tsv", "system\tsegment\tkiwi\n" + "".join(f"{a}\t{b}\t{c}\n" for a, b, c in rows))
    found = mttune.json(
        "tune", *files, "-r", "ref", "--add-feature", "qe=qe.tsv:kiwi", "--optimizer", "mert", "-o", "w"
    )
    assert list(found["weights"]) == ["System/weak", "System/strong%5F1", "System/third", "qe"]
    assert (
        mttune("rerank", *files, "--add-feature", "qe=qe.tsv:kiwi", "-w", write("qe", "qe= 1")).out
        == Path("ref").read_text()
    )


def test_systems_from_python():
    lists = lists_from_systems({"one": ["a", "b"], "two": ["c", "d"]})
    assert winners(lists, {"System/one": 0, "System/two": 1})[1] == Winner(1, 1, "two", "d")
    with pytest.raises(InputError, match="same sentences"):
        lists_from_systems({"one": ["a", "b"], "two": ["c"]})


@pytest.mark.slow
def test_choose_does_not_force_the_length_of_wordier_references_on_new_samples(data):
    folder, options = data / "gpt4omini-en-zh", MetricOptions("zh")
    reading = ListOptions(length_feature=True, consensus="chrf")
    pool, test = (
        read_pool(
            folder / f"{part}.jsonl.gz", folder / f"{part}.ref.gz", options=options, list_options=reading
        )
        for part in ("tune", "test")
    )
    assert choose(pool, test=test).test.after.bleu > evaluate(test, {"Consensus/chrf": 1}).bleu - 0.1
