"""Compare fixes for BLEU+1 on length ratio and BLEU, with a new objective among them."""

from pathlib import Path

import numpy as np

import mttune


def full_length(counts, context):
    """BLEU+1, with a bonus for reaching the reference's length."""
    bleu = mttune.BleuCounts.of(counts)
    share = np.minimum(bleu.length / np.maximum(bleu.reference_length, 1), 1)
    return mttune.BleuPlusOne().gains(counts, context) * share


study = mttune.Study(
    datasets={"weak": mttune.Simulation("kftt-ja-en", sentences=150)},
    objectives=["bleu+1", "bp-smoothed", "grounded", full_length],
    iterations=4,
    k=50,
)
results = mttune.run_study(study, "runs/own-objective", workers=1)

print(mttune.tables(results))
Path("fixes.tex").write_text(mttune.tables(results).as_latex())
mttune.figures(results)["bleu-against-ratio"].savefig("fixes.pdf")
