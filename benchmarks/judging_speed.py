"""Scoring and testing the 12 wmt12-es-en systems: mttune against sacrebleu.

MTTUNE_DATA=... python -m benchmarks.judging_speed

sacrebleu's TER takes minutes, so it runs once.
"""

import tempfile
from pathlib import Path

from benchmarks.timing import MTTUNE, data_folder, median, print_header, print_row

REPEATS = 5


def main() -> None:
    data = data_folder() / "wmt12-es-en"
    systems, reference = sorted(data.glob("systems/*.txt")), data / "ref.txt"
    sacrebleu = [MTTUNE.with_name("sacrebleu"), reference, "-f", "text", "-i", *systems]
    tasks = {name: (["score", "-m", name], ["-m", name]) for name in ("bleu", "chrf", "ter")}
    tasks["10,000 shuffles: 66 pairs against sacrebleu's 11"] = (
        ["compare"],
        ["--paired-ar", "--paired-ar-n", "10000"],
    )
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print_header("task", "sacrebleu, s", "mttune, s", "times faster")
        for task, (our_flags, their_flags) in tasks.items():
            theirs = median([[*sacrebleu, *their_flags]], folder, 1 if task == "ter" else REPEATS).seconds
            ours = median(
                [[MTTUNE, *our_flags, *systems, "-r", reference]], folder, REPEATS, warm_up=True
            ).seconds
            print_row(task, theirs, ours, f"{theirs / ours:.1f}")
        errors = [MTTUNE, "errors", *systems, "-r", reference, "--tokenize", "13a"]
        for task, flags in (("error classes", []), ("error classes with base forms", ["--language", "en"])):
            print_row(task, "", median([[*errors, *flags]], folder, REPEATS, warm_up=True).seconds, "")


if __name__ == "__main__":
    main()
