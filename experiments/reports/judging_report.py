from experiments.reports.page import judging_sections as judging_sections  # FORWARD  # noqa
