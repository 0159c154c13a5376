"""evaluator: corpus BLEU, from 0 to 1, of a text or of a list's first candidates."""

import numpy as np

from experiments.judging.significance.resampling import Resampler
from mttune.cli.moses_tools.flags import Flags, comma_list, scorer, seed_or_fresh
from objectives.support import limits
from objectives.support.errors import require_range
from objectives.text.references import References
from objectives.text.sentences import read_output
from tuning.formats.lists import read_lists
from tuning.reranking import best_texts


def run(arguments: list[str]) -> None:
    parser = Flags("evaluator", "--reference ref0,ref1 --nbest run1.best100.out.gz")
    parser.add_scorer()
    parser.add_argument("--reference", "-R", required=True)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--nbest", "-n")
    source.add_argument("--candidate", "-C")
    parser.add_argument("--bootstrap", "-b", type=int, default=0)
    parser.add_argument("--rseed", "-r", type=int)
    flags = parser.read(arguments)
    require_range("--bootstrap", flags.bootstrap, 0, limits.SAMPLES)
    require_range("--rseed", flags.rseed or 0, 0, limits.SEED)

    if flags.nbest:
        lists = read_lists(flags.nbest)
        outputs = best_texts(lists, np.zeros(len(lists)))
    else:
        outputs = read_output(flags.candidate)
    bleu = scorer(flags.scconfig)
    counts = bleu.count(outputs, References.from_files(*comma_list([flags.reference])))
    if flags.bootstrap:
        scores = (
            Resampler([[counts]], bleu, seed_or_fresh(flags.rseed)).bootstrap_scores(flags.bootstrap) / 100
        )
        low, high = np.quantile(scores, [0.025, 0.975])
        print(f"{scores.mean():.4f}\t[{low:.4f},{high:.4f}]")
    else:
        print(f"{bleu.score(counts.sum(axis=0)) / 100:.4f}")
