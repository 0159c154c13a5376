"""What a translation is worth: metrics, and the objectives that optimisers climb."""

from objectives.exports import lazy_exports

__all__, __getattr__ = lazy_exports(
    __name__,
    {
        "metrics.base": "Metric",
        "metrics.bleu": "Bleu",
        "metrics.by_name": "MetricOptions",
        "metrics.chrf": "Chrf",
        "metrics.given": "Given",
        "metrics.gtm": "Gtm",
        "metrics.meteor": "Meteor",
        "metrics.nist": "Nist",
        "metrics.ter": "Ter",
        "objective": "Context Objective",
        "problems": "InputError InputWarning",
        "reading": "read_lines",
        "references": "References",
        "scoring": "Score score",
        "sentence": "BleuPlusOne",
        "tokenizer": "Tokenizer",
    },
)
