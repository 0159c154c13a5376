"""mttune rerank"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from mttune.cli.shared.console import note
from mttune.cli.shared.options import (
    MetricSettings,
    OptionalReferencePaths,
    TextOptions,
    no_effect,
    scoring_options,
)
from mttune.cli.shared.outputs import declare
from mttune.cli.shared.tuning_options import FixedLists, ListPaths, TuningMetric, tuning_metric
from objectives.support.errors import InputError
from objectives.support.files import atomic_file, write_text

EXAMPLES = """
mttune rerank test.nbest.gz -w weights -o out.txt
mttune rerank test.nbest.gz -w weights --sorted -o resorted.nbest.gz
mttune rerank samples.jsonl --consensus chrf
mttune rerank --systems a.txt b.txt c.txt --consensus chrf --winners winners.tsv
mttune rerank test.nbest.gz --oracle -r test.ref0
"""
COMMON = ("-w", "-o", "--consensus")


def rerank(
    lists: ListPaths,
    reading: FixedLists,
    text: TextOptions,
    settings: MetricSettings,
    weights: Annotated[
        Path | None, Option("-w", "--weights", metavar="WEIGHTS", help="The weights to rank by.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="FILE", help="Where to write; by default standard output."),
    ] = None,
    whole_list: Annotated[
        bool, Option("--sorted", help="Write the whole list, re-sorted, with new totals.")
    ] = False,
    oracle: Annotated[
        bool, Option("--oracle", help="Rank by the sentence score against -r, not by weights.")
    ] = False,
    references: OptionalReferencePaths = None,
    metric: TuningMetric = "bleu",
    winners: Annotated[
        Path | None,
        Option(metavar="FILE", help="Also write which candidate won for each sentence, as a table."),
    ] = None,
) -> None:
    """Pick the best candidate of each sentence.

    Writes a line per sentence, without Moses' segmentation marks. Without weights, --consensus alone
    decides (minimum Bayes risk selection). With neither, the first candidate is taken.
    """
    from tuning.formats.lists import as_lists, read_lists
    from tuning.formats.separated import formatted_batches
    from tuning.formats.weight_files import read_weights
    from tuning.pool.targets import Assessor
    from tuning.reranking import best_texts, oracle_scores, ranked, winners_by

    if (weights and oracle) or bool(references) != oracle:
        raise InputError("rank either by weights, with -w, or by references, with --oracle -r")
    declare(output or Path("-"), "-o", "list" if whole_list else "text")
    declare(winners, "--winners", "winners")
    if not oracle:
        no_effect("without --oracle", metric=metric != "bleu")
        if not reading.consensus:
            no_effect("without --oracle or --consensus", **scoring_options(text, settings))
    given_weights = read_weights(weights, text.encoding) if weights else None
    options = text.for_metrics(settings)
    list_options = reading.with_additions(text.encoding, options)
    candidates = read_lists(lists, replace(list_options, keep_lines=whole_list, consensus=()))
    if oracle:
        assessor = Assessor(text.references(references), tuning_metric(metric, text.for_metrics()), options)
        candidates = as_lists(candidates, list_options.consensus)
        scores = oracle_scores(candidates, assessor)
    else:
        candidates, scores = ranked(candidates, given_weights, list_options.consensus)
        if not weights and not reading.consensus:
            note("There is no -w, --consensus or --oracle, so each sentence's first candidate is taken.")
    with atomic_file(output or "-") as file:
        if whole_list:
            order = candidates.ranking(scores)
            file.writelines(formatted_batches(candidates.take(order), scores[order]))
        else:
            file.write("".join(f"{line}\n" for line in best_texts(candidates, scores)).encode())
    if winners:
        from experiments.reports.table import as_csv

        rows = [
            {"sentence": winner.sentence, "candidate": winner.candidate, "system": winner.system}
            for winner in winners_by(candidates, scores)
        ]
        write_text(winners, as_csv(rows, "," if winners.suffix == ".csv" else "\t"))
