"""The options of tune and loop give the same Method as Python does."""

from mttune import Mert, Method
from mttune.cli.shared.tuning_options import MethodOptions


def test_the_options_left_alone_give_the_default_method():
    assert MethodOptions().method() == Method.named("pro")


def test_every_option_reaches_the_method():
    options = MethodOptions("mert", "corpus", length_ratio=0.98, seed=7, restarts=2, fixed=["LM0"])
    assert options.method() == Method(Mert(restarts=2, fixed=("LM0",)), "corpus", seed=7, length_ratio=0.98)
