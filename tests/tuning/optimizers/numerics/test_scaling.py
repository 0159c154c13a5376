"""The winners depend neither on the features' names and units, nor on a feature that ranks nothing."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tuning import KBestLists, ListOptions, read_lists, read_weights, rerank, tune
from tuning.method import OPTIMIZERS

NAMES = ["Lm", "Tm", "Words", "Rare"]
OTHER_NAMES = ["lm_score", "A", "z_1", "WT_a~b", "größe", "Model0", "tm.fwd"]


def random_lists(seed):
    """Sentence ids, texts, features and references. Some candidates occur twice, and few have `Rare`."""
    rng = np.random.default_rng(seed)
    references = rng.integers(50, size=(25, 12))
    sentences = np.repeat(np.arange(25), 8)
    is_wrong = rng.random((200, 12)) < rng.uniform(0, 0.6, (200, 1))
    words, lengths = np.where(is_wrong, 99, references[sentences]), rng.integers(9, 13, 200)
    errors = is_wrong.sum(axis=1)
    noise = rng.normal(size=(3, 200))
    rare = noise[2] * (rng.random(200) < 0.2)
    features = np.column_stack((2 * noise[0] - errors, 3 * noise[1] - errors, lengths, rare))
    rows = np.sort(np.append(np.arange(200), rng.integers(200, size=30)))
    texts = [" ".join(map(str, words[row, : lengths[row]])) for row in rows]
    return sentences[rows], texts, features[rows], [" ".join(map(str, line)) for line in references]


def winners(write, optimizer, sentences, texts, features, references, names, start):
    lines = []
    for sentence, text, row in zip(sentences, texts, features.tolist(), strict=True):
        values = " ".join(f"{name}= {value!r}" for name, value in zip(names, row, strict=True) if value)
        lines.append(f"{sentence} ||| {text} ||| {values} ||| 0\n")
    lists = read_lists(write("lists", "".join(lines)))
    start = dict(zip(names, start, strict=False))
    return rerank(
        lists, tune(lists, write("ref", "\n".join(references)), optimizer=optimizer, start=start).weights
    )


@pytest.mark.filterwarnings("ignore::objectives.InputWarning")
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
@settings(max_examples=5, phases=[Phase.generate])  # shrinking a seed gains nothing
@given(
    seed=st.integers(0, 1000),
    names=st.permutations(OTHER_NAMES),
    factors=st.lists(st.sampled_from([1e-9, 0.003, 1, 7, 1e12]), min_size=4, max_size=4),
    start=st.sampled_from([(), (1, 0.5, 0.2, 0)]),
)
def test_names_units_and_a_constant_feature_change_no_winner(write, optimizer, seed, names, factors, start):
    sentences, texts, features, references = random_lists(seed)

    def picked(features, names, start):
        return winners(write, optimizer, sentences, texts, features, references, names, start)

    expected = picked(features, NAMES, start)
    assert picked(features, names[:4], start) == expected
    assert (
        picked(features * factors, NAMES, [w / f for w, f in zip(start, factors, strict=False)]) == expected
    )

    last_digits = np.random.default_rng(seed).integers(3, size=len(texts))
    constant = 0.3 * (sentences + 1) * (1 + last_digits * 2.0**-52)
    assert picked(np.column_stack((features, constant)), [*NAMES, "Constant"], start) == expected


@pytest.mark.parametrize(
    ("values", "varies"),
    [
        ([0.3, 0.30000000000000004, 7, 7], False),
        ([0.3, 0.30000004, 7, 7], False),  # single precision
        ([0, 5.5e-17, 0.3, 0.3], False),  # 0.1 + 0.2 - 0.3
        ([1e9, 1e9 + 1, 7, 7], True),
        ([1e-30, 2e-30, 1e-30, 1e-30], True),
        ([0.3, 0.30001, 7, 7], True),
    ],
)
def test_variation_at_the_level_of_rounding_counts_as_none(values, varies):
    lists = KBestLists.from_arrays([0, 0, 1, 1], list("abcd"), {"F": values, "G": [0, 1, 0, 1]})
    assert tune(lists, [0, 1, 0, 1]).no_effect == ([] if varies else ["F"])


def test_moses_rule_for_sparse_names_is_an_option_and_its_unnamed_weights_still_fit(write):
    write("lists", "0 ||| a ||| a_b= 1 LM0= 1 ||| 0\n0 ||| b ||| a_b= 2 LM0= 3 ||| 0\n")
    by_frequency, by_name = read_lists("lists"), read_lists("lists", ListOptions(sparse_by_name=True))
    assert (by_frequency.features.names.sparse, by_name.features.names.sparse) == ((), ("a_b",))
    assert read_weights(write("init.opt", "0.5\n")).vector(by_frequency.features.names).tolist() == [0, 0.5]
