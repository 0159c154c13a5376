"""Rerank Moses n-best lists: python rerank_moses_lists.py [LIST REFERENCES START_WEIGHTS]"""

import sys
from pathlib import Path

import mttune

if sys.argv[1:]:
    lists, references, start = sys.argv[1:]
else:  # a simulated system stands in for Moses
    simulation = mttune.Simulation("europarl-sv-en", sentences=200)
    decoder, references = simulation.tuning_set()
    start = simulation.start_weights
    lists = decoder.decode(start, k=50)

choice = mttune.choose(lists, references, start=start, variants=["blend", "pro", "pro:bp-smoothed", "mira"])
mttune.write_weights("tuned.weights", choice.weights)
Path("reranked.txt").write_text("\n".join(mttune.rerank(lists, choice.weights)) + "\n", encoding="utf-8")

print(mttune.tables(choice))  # each method, on sentences that it was not tuned on
mttune.figures(choice)["score-against-ratio"].savefig("methods.pdf")
