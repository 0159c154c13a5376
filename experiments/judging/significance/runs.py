from experiments.judging.significance.difference import Runs as Runs  # FORWARD  # noqa
from experiments.judging.significance.difference import on_fresh_data as on_fresh_data  # FORWARD  # noqa
from experiments.judging.significance.difference import on_one_test_set as on_one_test_set  # FORWARD  # noqa
from experiments.judging.significance.resampling import WAYS_WITH_RUNS as WAYS_WITH_RUNS  # FORWARD  # noqa
