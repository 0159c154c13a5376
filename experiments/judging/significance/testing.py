from experiments.judging.significance.resampling import RandomisedTest as RandomisedTest  # FORWARD  # noqa
from experiments.judging.significance.resampling import Significance as Significance  # FORWARD  # noqa
