from experiments.choosing.choice import judge_on_test_set as judge_on_test_set  # FORWARD  # noqa
from experiments.choosing.choice import require_same_features as require_same_features  # FORWARD  # noqa
