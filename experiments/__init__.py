"""Running studies and judging systems."""

from objectives.exports import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "harness.runner": "run_study",
        "harness.store": "StudyResults open_results",
        "harness.study": "Study load_study",
        "judging.agreement": "Agreement measure_agreement",
        "judging.annotations": "Annotations",
        "judging.clusters": "Clustering ordered_rand",
        "judging.comparison": "Comparison Significance compare",
        "judging.error_rates": "ErrorRate",
        "judging.errors": "ErrorAnalysis Labelling classify_errors",
        "judging.ratings": "Ratings read_ratings",
        "reports.study_output": "write_study_outputs",
    },
)
