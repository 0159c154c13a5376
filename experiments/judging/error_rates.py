"""Error rates as metrics, so that "does B miss fewer words than A?" gets a p-value."""

from dataclasses import dataclass, field

from experiments.judging.errors import ERROR_RATES, ErrorClassifier, Labelling
from objectives.metrics.base import Counter, Metric, error_rate
from objectives.support.arrays import Array
from objectives.support.display import ShowsChanges
from objectives.support.errors import InputError, require_known, spelt
from objectives.text.references import References


@dataclass(frozen=True, repr=False)
class ErrorRate(ShowsChanges, Metric):
    """An error rate as a metric. A row of counts is (errors, words)."""

    name: str = "wer"
    labelling: Labelling = field(default_factory=Labelling)
    higher_is_better = False

    def __post_init__(self) -> None:
        require_known("error rate", self.name, ERROR_RATES)
        if self.name == "infl" and not self.labelling.language:
            raise InputError(f"inflection errors need base forms; name the language with {spelt('language')}")
        object.__setattr__(self, "tokenizer", self.labelling.tokenizer)

    def counter(self, references: References) -> Counter:
        classify = ErrorClassifier(references, self.labelling)
        return lambda hypotheses, sentences: classify(hypotheses, sentences).rate_counts(self.name)

    def score(self, totals: Array) -> Array:
        return error_rate(totals)

    def settings(self) -> str:
        labelling = self.labelling
        labels = "multi" if labelling.labels == "multi" else f"single[{labelling.precedence}]"
        return f"{self.tokenizer.signature}|labels:{labels}|lemmas:{labelling.language or 'none'}"
