import pytest

from experiments.bias.diagnosis import diagnose
from experiments.bias.peaks import BootstrapEstimate


@pytest.mark.parametrize(
    ("reach", "peak", "pro", "monsters", "kind", "words"),
    [
        ((0.8, 1.3), 0.92, 0.95, 0, "short", "Short because of the objective"),
        ((0.8, 1.3), 0.92, 0.95, 0, "short", "grounded brings PRO nearest"),
        ((0.8, 1.3), 1.02, 0.95, 0, "short", "Short because of PRO's pairs"),
        ((0.8, 1.3), 0.92, 0.80, 0.7, "short", "70% of the pairs hold a monster"),
        ((0.8, 1.3), 0.92, 1.15, 0.7, "long", "Long because of PRO's pairs"),
        ((0.8, 1.3), 1.10, 1.05, 0, "long", "Long because of the objective"),
        ((0.8, 1.3), 0.98, 1.00, 0, "none", "No length bias"),
        ((1.3, 2.0), 1.30, 1.40, 0, "unreachable", "penalty for length"),
        ((0.6, 0.9), 0.90, 0.85, 0, "unreachable", "bonus for length"),
    ],
)
def test_each_cause_is_told_apart(reach, peak, pro, monsters, kind, words):
    ratios = {"bleu+1": pro, "grounded": 0.99, "unclipped": 1.04}
    found = diagnose(reach, BootstrapEstimate(peak, peak - 0.02, peak + 0.02), ratios, monsters)
    assert found.kind == kind
    assert words in str(found)
