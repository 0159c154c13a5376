"""mttune score"""

from typing import Annotated

from typer import Option

from mttune.cli.shared.console import print_json
from mttune.cli.shared.options import (
    Language,
    MetricNames,
    MetricSettings,
    OutputPaths,
    Printing,
    ReferencePaths,
    TextOptions,
    warn_of_unused_language,
)
from objectives.text.system_names import system_names

EXAMPLES = """
mttune score out.txt -r test.ref0 --tokenize multi-bleu
mttune score systems/*.txt -r ref.txt -m bleu -m chrf -m ter
"""
COMMON = ("-r", "--metric", "--tokenize", "--lowercase")


def score(
    outputs: OutputPaths,
    references: ReferencePaths,
    text: TextOptions,
    settings: MetricSettings,
    printing: Printing,
    metrics: MetricNames = None,
    language: Language = None,
    segments: Annotated[bool, Option("--segments", help="Score each segment too.")] = False,
) -> None:
    """Score system outputs against references."""
    from experiments.judging.systems import judging_metrics
    from experiments.reports.comparison_tables import score_tables, scores_json
    from objectives.metrics.scoring import score_systems

    options, known = text.for_metrics(settings), text.references(references)
    chosen = judging_metrics(metrics or ["bleu"], options, language)
    warn_of_unused_language(language, chosen)
    texts = ((path, text.aligned_lines(path, known)) for path in outputs)
    found = dict(zip(system_names(outputs), score_systems(texts, known, chosen, options), strict=True))
    if printing.as_json:
        print_json(scores_json(found, segments))
    else:
        printing.tables(score_tables(found, chosen, segments))
