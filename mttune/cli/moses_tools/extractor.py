"""extractor: from k-best lists to features.dat and scores.dat."""

from mttune.cli.moses_tools.flags import Flags, comma_list, scorer
from objectives.support.files import keeping_files_apart, will_write
from objectives.text.references import References
from tuning.formats.lists import ListOptions, stream_lists
from tuning.formats.moses_data import read_moses_data, write_moses_data
from tuning.pool.targets import Assessor


def run(arguments: list[str]) -> None:
    parser = Flags(
        "extractor", "--scfile run1.scores.dat --ffile run1.features.dat -r ref0,ref1 -n run1.best100.out.gz"
    )
    parser.add_scorer()
    parser.add_argument("--reference", "-r", required=True)
    parser.add_argument("--nbest", "-n", required=True)
    parser.add_argument("--scfile", "-S", default="statscore.data")
    parser.add_argument("--ffile", "-F", default="features.data")
    parser.add_argument("--prev-ffile", "-E", default="")
    parser.add_argument("--prev-scfile", "-R", default="")
    parser.add_argument("--allow-duplicates", "-d", action="store_true")
    flags = parser.read(arguments)
    earlier_features, earlier_scores = comma_list([flags.prev_ffile]), comma_list([flags.prev_scfile])
    if len(earlier_features) != len(earlier_scores):
        parser.error("--prev-ffile and --prev-scfile go in pairs")
    will_write(flags.ffile, "--ffile")
    will_write(flags.scfile, "--scfile")

    assessor = Assessor(References.from_files(*comma_list([flags.reference])), scorer(flags.scconfig))
    # In a new context, so that these are not recorded as inputs: the new files include them and may
    # replace them.
    with keeping_files_apart():
        parts = [read_moses_data(*pair) for pair in zip(earlier_features, earlier_scores, strict=True)]
    lists = stream_lists(comma_list([flags.nbest]), ListOptions(sparse_by_name=True))
    parts += map(assessor.count, lists)
    write_moses_data(
        assessor.pool(parts, allow_missing=True), flags.ffile, flags.scfile, flags.allow_duplicates
    )
