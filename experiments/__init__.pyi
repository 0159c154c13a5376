from .bias.curve import LengthCurve, length_curve
from .choosing.choice import Choice, choose
from .data.download import RunFiles, fetch_data
from .data.manifest import PublicRun, public_runs
from .harness.across import AcrossDatasets, across_datasets
from .harness.results import StoredRun, StudyResults, open_results
from .harness.runner import run_study
from .harness.study import Study, load_study
from .judging.errors.classes import Annotations, ErrorAnalysis, ErrorRate, Labelling, classify_errors
from .judging.humans.agreement import Agreement, measure_agreement
from .judging.humans.ratings import Ratings, read_ratings
from .judging.significance.clusters import Clustering, ordered_rand
from .judging.significance.comparison import Comparison, compare
from .judging.significance.resampling import Significance
from .reports.gallery import figures
from .reports.result_tables import tables
from .reports.study_output import write_study_outputs

__all__ = [
    "AcrossDatasets",
    "Agreement",
    "Annotations",
    "Choice",
    "Clustering",
    "Comparison",
    "ErrorAnalysis",
    "ErrorRate",
    "Labelling",
    "LengthCurve",
    "PublicRun",
    "Ratings",
    "RunFiles",
    "Significance",
    "StoredRun",
    "Study",
    "StudyResults",
    "across_datasets",
    "choose",
    "classify_errors",
    "compare",
    "fetch_data",
    "figures",
    "length_curve",
    "load_study",
    "measure_agreement",
    "open_results",
    "ordered_rand",
    "public_runs",
    "read_ratings",
    "run_study",
    "tables",
    "write_study_outputs",
]
