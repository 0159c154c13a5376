import subprocess
import sys

import pytest

from objectives import InputError
from objectives.by_name import FIXES, OBJECTIVES, PAPER_OBJECTIVES, describe_objective, get_objective
from tuning.length.search import Auto


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("bp-smothed", "Did you mean 'bp-smoothed'"),
        ("grounded,unsmoothed", "cannot be mixed"),
        ("bp-smoothed,offset=2", "twice"),
        ("offset=x", "needs a number"),
        ("offset=nan", "between"),
    ],
)
def test_bad_names_are_explained(name, message):
    with pytest.raises(InputError, match=message):
        get_objective(name)


@pytest.mark.parametrize("name", OBJECTIVES | FIXES | PAPER_OBJECTIVES)
def test_each_name_gives_the_objective_of_that_name(name):
    assert get_objective(name).name == name


def test_auto_tries_the_papers_objectives_in_the_order_that_breaks_ties():
    order = "bp-smoothed bleu+1 grounded scaled bp-smoothed,grounded unsmoothed unclipped unclipped,scaled"
    assert list(Auto.objectives) == sorted(PAPER_OBJECTIVES, key=PAPER_OBJECTIVES.get) == order.split()


@pytest.mark.parametrize(
    ("name", "description"),
    [
        ("corpus", "the corpus score"),
        ("auto=0.98", "whichever of the paper's fixes comes nearest to the wanted length"),
        (
            "offset=2,unclipped",
            "BLEU+1 with words added to the reference length and a bonus for length beyond the reference's",
        ),
        ("my_objective", "my_objective"),
    ],
)
def test_descriptions(name, description):
    assert describe_objective(name) == description


def test_the_tables_of_names_load_without_numpy():
    program = "import sys, objectives.by_name, objectives.metrics; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
