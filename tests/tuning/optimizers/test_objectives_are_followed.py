"""Each optimiser follows the objective and the metric that it is given, and no other.

The lists hold pairs of candidates on which two judges disagree, and one feature tells the two apart.
Each run starts on the other judge's side, so an optimiser that ignores its judge loses one of the two.
"""

import numpy as np
import pytest

from objectives import Context, References
from objectives.by_name import get_objective
from objectives.metrics.by_name import METRICS
from objectives.sentence import sentence_objective
from tuning import (
    Blend,
    KBestLists,
    Mert,
    Mira,
    Pro,
    Regression,
    Risk,
    Simulation,
    build_pool,
    evaluate,
    tune,
)
from tuning.pool.targets import Assessor

OPTIMIZERS = [
    Pro(threshold=0, samples=50),
    Mira(epochs=10, max_step=1),
    Mert(restarts=1),
    Regression(),
    Risk(),
    Blend(),
]
each_optimizer = pytest.mark.parametrize("optimizer", OPTIMIZERS, ids=lambda optimizer: optimizer.name)
SHORT_START = {"TM0": [0.2] * 4, "LM0": 0.5, "Useless0": 0, "WordPenalty0": 1}


def disputed(simulated, ours, theirs):
    """Lists of two candidates: Side is 1 for the one that `ours` prefers, and 0 for that of `theirs`.

    Each judge is (views, rows): all its views must agree. Also returns the lists' references.
    """
    lists, references, _ = simulated
    candidates, kept = [], []
    for sentence in range(len(references)):
        rows = np.flatnonzero(lists.sentences == sentence)
        our_lead = (ours[:, rows, None] - ours[:, None, rows]).min(axis=0)
        their_lead = (theirs[:, None, rows] - theirs[:, rows, None]).min(axis=0)
        dispute = np.minimum(our_lead, their_lead)
        if dispute.max() > 1e-4:
            first, second = np.unravel_index(dispute.argmax(), dispute.shape)
            candidates.append(
                [(lists.texts[rows[first]], {"Side": 1}), (lists.texts[rows[second]], {"Side": 0})]
            )
            kept.append(references[sentence])
    assert len(kept) >= 10
    return KBestLists.from_candidates(candidates), References.by_sentence(kept)


def side_taken(lists, references, start, **method):
    return np.sign(tune(lists, references, start={"Side": start}, **method).weights["Side"][0])


@each_optimizer
@pytest.mark.parametrize(
    "name", ["unsmoothed", "lin-och", "grounded", "bp-smoothed", "unclipped", "sentence"]
)
def test_every_optimizer_follows_its_objective(simulated, optimizer, name):
    assessor = Assessor(simulated[1])
    counts, context = assessor.count(simulated[0]).counts, Context(assessor.metric)
    ours, theirs = (get_objective(judge).gains(counts, context)[None] for judge in (name, "bleu+1"))
    lists = disputed(simulated, ours, theirs)
    assert side_taken(*lists, -0.001, optimizer=optimizer, objective=name) == 1
    assert side_taken(*lists, 0.001, optimizer=optimizer, objective="bleu+1") == -1


def views(simulated, name):
    """A metric's opinion of each candidate: alone, and as a part of the corpus."""
    assessor = Assessor(simulated[1], name)
    metric, counts = assessor.metric, assessor.count(simulated[0]).counts
    rest = counts.mean(axis=0) * len(simulated[1])
    in_corpus = metric.sign * metric.score(rest + counts) / metric.scale * len(simulated[1])
    return np.array([sentence_objective(metric).gains(counts, Context(metric)), in_corpus])


@each_optimizer
@pytest.mark.parametrize("metric", sorted(METRICS.keys() - {"bleu"}))
def test_every_optimizer_follows_its_metric(simulated, optimizer, metric):
    lists = disputed(simulated, views(simulated, metric), views(simulated, "bleu"))
    assert side_taken(*lists, -0.001, optimizer=optimizer, metric=metric) == 1
    assert side_taken(*lists, 0.001, optimizer=optimizer, metric="bleu") == -1


@each_optimizer
@pytest.mark.parametrize("objective", [None, "scaled", "auto"])
def test_every_optimizer_gains_on_new_sentences_from_a_start_with_no_useless_weight(
    pool, optimizer, objective
):
    decoder, references = Simulation.preset("talks", sentences=300).test_set()
    test = build_pool(decoder.decode(Simulation().start_weights, 60), references)
    result = tune(pool, optimizer=type(optimizer)(), objective=objective, start=SHORT_START)
    assert evaluate(pool, result.weights) == result.after
    assert evaluate(test, result.weights).bleu > evaluate(test, SHORT_START).bleu
