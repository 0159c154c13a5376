from experiments.judging.errors.classes import Annotations as Annotations  # FORWARD  # noqa
