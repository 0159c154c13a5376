"""Scores of real systems against those that sacrebleu, multi-bleu.perl, mteval-v13a and GTM 1.4 printed."""

import csv

import pytest

from objectives import MetricOptions, References, read_lines
from objectives.metrics.by_name import get_metric
from objectives.metrics.scoring import count_systems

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
    metric_name, options, factor, tolerance = PEERS[peer]
    table = csv.DictReader(read_lines(data / name / "expected.tsv"), delimiter="\t", quoting=csv.QUOTE_NONE)
    rows = [row for row in table if row["metric"] == peer]
    assert len(rows) >= 11
    metric = get_metric(metric_name, MetricOptions(**options))
    for files in dict.fromkeys(row["refs"] for row in rows):  # each set of references is prepared once
        references = References.from_files(*(data / name / file for file in files.split(",")))
        expected = {row["system"]: factor * float(row["value"]) for row in rows if row["refs"] == files}
        systems = ((system, read_lines(data / name / "systems" / f"{system}.txt")) for system in expected)
        counted = count_systems(systems, references, [metric])
        ours = {system: float(metric.score(counts.sum(axis=0))) for system, (counts,) in counted}
        assert ours == pytest.approx(expected, abs=tolerance)
