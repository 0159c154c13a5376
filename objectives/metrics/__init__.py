"""The metrics, each in its own file. A new one needs that file and one line in BUILT_IN.

The table is here, apart from the code in by_name.py, so that `--help` can read it without loading NumPy.
"""

from typing import Any, NamedTuple


class Entry(NamedTuple):
    label: str  # the name as it is written in a sentence
    class_path: str  # MODULE:CLASS within this package, a dataclass with the field `tokenizer`
    settings: dict[str, Any] | None = None  # further arguments for the class


BUILT_IN = {
    "bleu": Entry("BLEU", "bleu:Bleu"),
    "nist": Entry("NIST", "nist:Nist"),
    "gtm": Entry("GTM", "gtm:Gtm"),
    "meteor": Entry("METEOR", "meteor:Meteor"),
    "ter": Entry("TER", "ter:Ter"),
    "wer": Entry("WER", "wer:Wer"),
    "chrf": Entry("chrF", "chrf:Chrf"),
    "chrf++": Entry("chrF++", "chrf:Chrf", {"word_order": 2}),
}
