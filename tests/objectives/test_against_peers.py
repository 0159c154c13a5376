"""Scores of real systems against those that sacrebleu, multi-bleu.perl, mteval-v13a and GTM 1.4 printed."""

import csv

import pytest

from objectives import MetricOptions, References, read_lines, score

# expected.tsv's name: ours, its options, the factor to our scale, the tolerance
PEERS = {
    "bleu_13a": ("bleu", {}, 1, 1e-4),
    "bleu_none": ("bleu", {"tokenize": "none"}, 1, 1e-4),
    "multibleu": ("bleu", {"tokenize": "multi-bleu"}, 1, 0.005),
    "chrf": ("chrf", {}, 1, 1e-4),
    "chrf++": ("chrf++", {}, 1, 1e-4),
    "ter": ("ter", {}, 1, 1e-4),
    "mteval_nist_cased": ("nist", {}, 1, 0.00005),
    "gtm_e1": ("gtm", {}, 100, 1e-9),
}


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("name", ["ted-zh-en", "wmt12-es-en", "wmt22-cs-en"])
def test_scores_equal_the_peers(data, name, peer):
    metric, options, factor, tolerance = PEERS[peer]
    table = csv.DictReader(read_lines(data / name / "expected.tsv"), delimiter="\t", quoting=csv.QUOTE_NONE)
    rows = [row for row in table if row["metric"] == peer]
    assert len(rows) >= 11
    for row in rows:
        references = References.from_files(*(data / name / file for file in row["refs"].split(",")))
        outputs = read_lines(data / name / "systems" / f"{row['system']}.txt")
        ours = score(outputs, references, metric, MetricOptions(**options)).value
        assert ours == pytest.approx(factor * float(row["value"]), abs=tolerance), row
