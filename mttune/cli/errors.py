"""mttune errors"""

from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from mttune.cli.shared.console import note, print_json
from mttune.cli.shared.judging_options import file_for_each
from mttune.cli.shared.options import (
    Language,
    OutputPaths,
    Printing,
    ReferencePaths,
    ReportPath,
    TextOptions,
    no_effect,
)
from mttune.cli.shared.outputs import declare
from objectives.support.errors import InputError
from objectives.text.system_names import system_names

if TYPE_CHECKING:
    from experiments.judging.errors.classes import Annotations, ErrorAnalysis
    from experiments.reports.table import Table

EXAMPLES = """
mttune errors a.txt b.txt -r ref.txt --language en --report report.html
mttune errors out.txt -r ref.txt --labels single --hyp-base out.base --ref-base ref.base --words
mttune errors systems/*.txt -r ref.txt --hyp-labels 'manual/{name}.hyp' --ref-labels 'manual/{name}.ref'
"""
COMMON = ("-r", "--language", "--labels", "--report")
_EACH = "Give one per system, or one path with {name} for the system's name."


@dataclass
class ParallelFiles:
    """Files that annotate a text, with one item for each of its words."""

    heading = "Base forms, tags and labels"

    hyp_base: Annotated[
        list[str] | None, Option(metavar="FILE", help=f"Base forms of an output. {_EACH}")
    ] = None
    ref_base: Annotated[list[str] | None, Option(metavar="FILE", help="Base forms of each reference.")] = None
    hyp_pos: Annotated[
        list[str] | None, Option(metavar="FILE", help=f"Part-of-speech tags of an output. {_EACH}")
    ] = None
    ref_pos: Annotated[list[str] | None, Option(metavar="FILE", help="Tags of each reference.")] = None
    hyp_labels: Annotated[
        list[str] | None,
        Option(metavar="FILE", help=f"Manual labels of an output, to evaluate against. {_EACH}"),
    ] = None
    ref_labels: Annotated[
        list[str] | None, Option(metavar="FILE", help=f"Manual labels of the reference. {_EACH}")
    ] = None

    def read(self, kind: str, names: list[str], text: TextOptions) -> "dict[str, Annotations]":
        """Each system's annotations of one `kind`: base, pos or labels."""
        from experiments.judging.errors.classes import Annotations

        hyp_paths, ref_paths = getattr(self, f"hyp_{kind}"), getattr(self, f"ref_{kind}")
        if bool(hyp_paths) != bool(ref_paths):
            raise InputError(f"--hyp-{kind} and --ref-{kind} go together; give both")
        if not hyp_paths:
            return {}
        if kind == "labels":  # a reference word's label, such as missing, depends on the system
            references = {
                name: text.references([path])
                for name, path in file_for_each(names, ref_paths, "--ref-labels").items()
            }
        else:
            references = dict.fromkeys(names, text.references(ref_paths))
        files = file_for_each(names, hyp_paths, f"--hyp-{kind}")
        return {
            name: Annotations(text.aligned_lines(path, references[name]), references[name], path)
            for name, path in files.items()
        }


def errors(
    outputs: OutputPaths,
    references: ReferencePaths,
    parallel: ParallelFiles,
    text: TextOptions,
    printing: Printing,
    labels: Annotated[
        str,
        Option(
            metavar="KIND",
            help="multi gives a word fractional labels from all optimal alignments; single uses only one.",
        ),
    ] = "multi",
    precedence: Annotated[
        str,
        Option(
            metavar="ORDER",
            help="How --labels single breaks ties between alignments: an order of sub, del and ins.",
        ),
    ] = "sub,del,ins",
    language: Language = None,
    segments: Annotated[bool, Option("--segments", help="Also give each segment's figures.")] = False,
    words: Annotated[
        bool,
        Option("--words", help="Give each word's labels: in Hjerson's word~~class form, or in the JSON."),
    ] = False,
    combinations: Annotated[
        bool, Option("--combinations", help="Also give the distribution of label combinations.")
    ] = False,
    report: ReportPath = None,
) -> None:
    """Classify each word: correct, inflection, order, missing, extra or lexical."""
    from experiments.judging.errors import evaluation
    from experiments.judging.errors.classes import Labelling, classify_errors
    from experiments.reports import error_tables

    declare(report, "--report", "page")
    known, names = text.references(references), system_names(outputs)
    labelling = Labelling(labels, precedence, language, text.for_metrics().tokenizer(Labelling.tokenizer))
    lines = {name: text.aligned_lines(path, known) for name, path in zip(names, outputs, strict=True)}
    bases, tags, manual = (parallel.read(kind, names, text) for kind in ("base", "pos", "labels"))
    if labels == "multi" and not (combinations or manual):
        no_effect("without --labels single", precedence=precedence != Labelling.precedence)
    if bases:
        no_effect("when the base forms are given in files", language=language)
    if words and not printing.as_json:
        no_effect(
            "with --words, except in --json",
            segments=segments,
            combinations=combinations,
            table=printing.style != "text",
        )
    if manual and known.most_per_sentence > 1:
        raise InputError("manual labels are of one reference; give only that one with -r")

    @cache
    def classified(kind: str) -> "dict[str, ErrorAnalysis]":
        return {
            name: classify_errors(lines[name], known, replace(labelling, labels=kind), bases.get(name))
            for name in names
        }

    analyses = classified(labels)
    by_tag = {name: evaluation.counts_by_tag(analyses[name], tags[name]) for name in tags}
    extra: dict[str, Any] = {}
    tables = [error_tables.rate_table(analyses), error_tables.count_table(analyses)]
    tables += [error_tables.tag_table(name, counts) for name, counts in by_tag.items()]
    if combinations or manual:
        extra, evaluation_tables = _evaluation(classified("multi"), classified("single"), manual)
        tables += evaluation_tables
    if report:
        from experiments.judging.significance.comparison import compare
        from experiments.reports.page import Section, judging_sections, write_page

        sections = judging_sections(compare(lines, known, options=text.for_metrics().for_tuning()), analyses)
        write_page(report, "Error analysis", [*sections, Section("Words by class", tables=tables[1:])])

    if printing.as_json:
        systems = [
            {**error_tables.analysis_json(name, analyses[name], segments, words), "by_tag": by_tag.get(name)}
            for name in names
        ]
        print_json({"systems": systems, "labels": labels, **extra})
    elif words:
        for name, analysis in analyses.items():
            if len(names) > 1:
                print(f"# {name}")
            print(*error_tables.hjerson_lines(analysis), sep="\n")
    else:
        if segments:
            tables += [error_tables.segment_table(name, analyses[name]) for name in names]
        printing.tables(tables)
    if (printing.as_json or words) and not (bases or language):
        note(error_tables.no_inflection_note())


def _evaluation(
    multi: "dict[str, ErrorAnalysis]", single: "dict[str, ErrorAnalysis]", manual: "dict[str, Annotations]"
) -> "tuple[dict[str, Any], list[Table]]":
    """Tables 4 and 5 of Popović and Vilar (2019), and 6 and 7 with manual labels, as JSON and as tables."""
    from experiments.judging.errors import evaluation
    from experiments.reports import error_tables

    methods = {"single": list(single.values()), "multi": list(multi.values())}
    shares, balance = (
        evaluation.label_combinations(methods["multi"]),
        evaluation.double_label_balance(methods["multi"]),
    )
    document: dict[str, Any] = {"combinations": shares, "double_labels": balance}
    tables = error_tables.combination_tables(shares, balance)
    if manual:
        truth = [evaluation.with_manual_labels(analysis, manual[name]) for name, analysis in multi.items()]
        found = {
            counting: {
                method: evaluation.correlations(analyses, truth, counting)
                for method, analyses in methods.items()
            }
            for counting in evaluation.COUNTINGS
        }
        cases = evaluation.information_and_noise(methods["multi"], methods["single"], truth)
        document["correlations"] = {
            counting: {m: asdict(r) for m, r in by_method.items()} for counting, by_method in found.items()
        }
        document["information_and_noise"] = cases
        tables += [error_tables.correlation_table(found), error_tables.information_table(cases)]
    return document, tables
