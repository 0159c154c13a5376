from .metrics.base import Metric
from .metrics.bleu import Bleu
from .metrics.by_name import MetricOptions
from .metrics.chrf import Chrf
from .metrics.given import Given
from .metrics.gtm import Gtm
from .metrics.meteor import Meteor
from .metrics.nist import Nist
from .metrics.ter import Ter
from .objective import Context, Objective
from .problems import InputError, InputWarning
from .reading import read_lines
from .references import References
from .scoring import Score, score
from .sentence import BleuPlusOne
from .tokenizer import Tokenizer

__all__ = [
    "Bleu",
    "BleuPlusOne",
    "Chrf",
    "Context",
    "Given",
    "Gtm",
    "InputError",
    "InputWarning",
    "Meteor",
    "Metric",
    "MetricOptions",
    "Nist",
    "Objective",
    "References",
    "Score",
    "Ter",
    "Tokenizer",
    "read_lines",
    "score",
]
