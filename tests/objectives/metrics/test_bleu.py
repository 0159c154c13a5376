from collections import Counter

import pytest
from hypothesis import given

from objectives import (
    Bleu,
    References,
)
from tests.objectives.metrics.test_scoring import corpora, value


def test_multi_bleu_splits_at_ascii_space_only_and_does_not_smooth():
    assert value("bleu", ["a b\xa0c d"], [["a b c d"]], tokenize="none") == pytest.approx(100)
    assert value("bleu", ["a b\xa0c d"], [["a b c d"]], tokenize="multi-bleu") == 0


@given(corpora)
def test_bleu_counts_equal_a_plain_version(corpus):
    def ngrams(text, n):
        return Counter(zip(*(text.split()[i:] for i in range(n)), strict=False))

    expected = []
    for output, *references in corpus:
        row = []
        for n in range(1, 5):
            allowed = Counter()
            for reference in references:
                allowed |= ngrams(reference, n)
            row += [(ngrams(output, n) & allowed).total(), ngrams(output, n).total()]
        expected.append([*row, min((abs(len(r.split()) - row[1]), len(r.split())) for r in references)[1]])
    references = References.by_sentence(row[1:] for row in corpus)
    assert Bleu().count([row[0] for row in corpus], references).tolist() == expected


@pytest.mark.parametrize(("rule", "expected"), [("closest", 4), ("shortest", 1), ("average", 3)])
def test_reference_length_rules(rule, expected):
    references = References.by_sentence([["a b c d e f", "a", "a b c d"]])
    assert Bleu(reference_length=rule).count(["a b c d e"], references)[0, -1] == expected
