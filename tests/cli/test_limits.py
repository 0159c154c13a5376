"""Input that would take too long is refused, or is handled quickly."""

import gzip

import numpy as np
import pytest

from mttune import (
    Clustering,
)

pytestmark = pytest.mark.filterwarnings("error::objectives.InputWarning")


def test_what_would_not_end_is_refused_or_done(mttune, write):
    write("two", " ".join("ab"[n * n % 7 % 2] for n in range(2000)))
    assert "pairs of like words" in mttune.refuses("score", "two", "-r", "two", "-m", "meteor")
    assert "blank lines" in mttune.refuses(
        "score", write("blank.gz", gzip.compress(b"\n" * 40_000_000)), "-r", "two"
    )
    assert "dotted key" in mttune.refuses("experiment", write("deep.toml", "a." * 40_000 + "a = 1"))
    place = np.arange(24)
    beats = (place[:, None] // 3 == place // 3) & (place[:, None] < place)
    clustering = Clustering.from_wins(list(map(str, place)), -place, beats)
    assert (len(clustering.clusters), clustering.is_ordered) == (6561, True)
