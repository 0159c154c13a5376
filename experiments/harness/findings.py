from experiments.harness.summary import findings as findings  # FORWARD
