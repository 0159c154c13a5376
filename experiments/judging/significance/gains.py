from experiments.judging.significance.difference import Difference as Gain  # FORWARD  # noqa
