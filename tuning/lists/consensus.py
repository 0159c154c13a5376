"""Consensus as a feature: how much a candidate is like the others of its list.

It is the expected utility of minimum Bayes risk decoding (Kumar and Byrne 2004):

    utility(h) = sum over the candidates r of the list of probability(r) * score(h, r)

The feature's label holds its settings, as in `Consensus/bleu/tokenize-zh`, so that it can be computed
again from any weights file.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any
from urllib.parse import unquote

import numpy as np

from objectives.metrics.base import Metric
from objectives.metrics.by_name import METRICS, MetricLike, MetricOptions, get_metric, options_in_effect
from objectives.metrics.ngrams import EMPTY_NGRAM, OverlapMetric, ngram_totals
from objectives.support import limits
from objectives.support.arrays import Array, ranges
from objectives.support.display import ShowsChanges, changed_fields
from objectives.support.errors import InputError, require_known, require_range
from objectives.support.kernels import kernel, leaf_kernel
from objectives.support.own_code import names_own_code
from objectives.support.threads import map_in_threads
from objectives.text.references import References
from objectives.text.texts import Texts, mix
from objectives.text.values import finite_number
from tuning.lists.duplicates import extend_keys, number_distinct, sequence_keys
from tuning.lists.features import label_part
from tuning.lists.kbest import KBestLists, list_offsets

CONSENSUS = "Consensus/"  # how every such label begins
_OWN_KEYS = ("linear", "weight", "temperature")
_METRIC_KEYS = tuple(option.name for option in fields(MetricOptions))
_PAIRS_AT_ONCE = 20_000  # their counts stay in the processor's cache
_CANDIDATES_AT_ONCE = 2_000


@dataclass(frozen=True, repr=False)
class Consensus(ShowsChanges):
    """A feature that says how much a candidate is like the others of its list.

    It is the candidate's mean sentence score, with each candidate of the list as the reference, including
    itself. A duplicate counts as often as it occurs. Picking the highest is minimum Bayes risk selection.

    Attributes:
        metric: A name, a Metric, or a function of (hypothesis, references).
        linear: Score against the list's expected n-gram counts, and not against each candidate. This is
            faster, and exists for BLEU, chrF, chrF++ and GTM.
        weight: The name of a feature, such as a log probability. Each reference is then weighted by
            exp(its value / temperature).
        temperature: It is negative if that feature is a cost.
        options: How text is prepared and scored, as in `tokenize="zh"`.

    Examples:
        >>> import mttune
        >>> samples = [["a dog sat", "the cat sat", "the cat sits"]]
        >>> mttune.rerank(samples, consensus=mttune.Consensus("chrf"))
        ['the cat sat']
    """

    metric: MetricLike = "chrf"
    linear: bool = False
    weight: str | None = None
    temperature: float = 1.0
    options: MetricOptions = field(default_factory=MetricOptions)

    def __post_init__(self) -> None:
        require_range("the temperature's absolute value", abs(self.temperature), 1e-9)
        if self.temperature != 1 and self.weight is None:
            raise InputError(
                "a temperature is for a weighted consensus, as in chrf:weight=logprob:temperature=2"
            )
        metric = get_metric(self.metric, self.options)
        if self.linear and not isinstance(metric, OverlapMetric):
            raise InputError(
                f"{metric.name} has no linear form of consensus; only bleu, chrf, chrf++ and gtm have one"
            )

    @classmethod
    def named(cls, name: str, options: MetricOptions | None = None) -> "Consensus":
        """From `chrf`, `chrf:linear`, `bleu:tokenize=zh` or `chrf:weight=logprob:temperature=2`."""
        metric, *parts = name.split(":")
        if parts and names_own_code(f"{metric}:{parts[0]}"):
            metric = f"{metric}:{parts.pop(0)}"
        return cls._with_settings(metric, [part.partition("=")[::2] for part in parts], options)

    @property
    def label(self) -> str:
        """The name of the feature."""
        metric = get_metric(self.metric, self.options)
        if not (isinstance(self.metric, str) and self.metric.lower() in METRICS):
            parts, options = [f"own-{label_part(metric.name)}"], {}
        else:
            parts, options = [metric.name], options_in_effect(self.metric, self.options)
        own = {key: value for key, value in changed_fields(self).items() if key in _OWN_KEYS}
        for key, value in {**own, **options}.items():
            parts.append(label_part(key) + ("" if value is True else f"-{label_part(str(value))}"))
        return CONSENSUS + "/".join(parts)

    def scores(self, lists: KBestLists) -> Array:
        """The feature's value for each row. A metric that is a cost, such as TER, is negated."""
        log_weights = np.zeros(len(lists))
        if self.weight is not None:
            columns = lists.features.names.columns
            require_known("feature to weight by", self.weight, columns)
            log_weights = lists.features.column(columns.index(self.weight)) / self.temperature
        return utilities(lists, get_metric(self.metric, self.options), log_weights, self.linear)

    @classmethod
    def _with_settings(
        cls, metric: str, settings: Iterable[tuple[str, str]], options: MetricOptions | None
    ) -> "Consensus":
        values: dict[str, Any] = {}
        for key, text in settings:
            require_known("setting of consensus", key, (*_OWN_KEYS, *_METRIC_KEYS))
            if key in ("linear", "lowercase"):
                require_known(f"value for {key}", text.lower() or "true", ("true", "false"))
                values[key] = text.lower() != "false"
            else:
                values[key] = finite_number(text, key) if key in ("temperature", "smoothing_value") else text
        own = {key: values.pop(key) for key in _OWN_KEYS if key in values}
        return cls(metric, **own, options=replace(options or MetricOptions(), **values))


ConsensusLike = Consensus | MetricLike
SomeConsensus = ConsensusLike | Sequence[ConsensusLike]


def as_consensuses(given: SomeConsensus, options: MetricOptions | None = None) -> list[Consensus]:
    found, items = [], given if isinstance(given, Sequence) and not isinstance(given, str) else [given]
    for item in items:
        if isinstance(item, str):
            found.append(Consensus.named(item, options))
        else:
            found.append(item if isinstance(item, Consensus) else Consensus(item))
    return found


def with_consensus(lists: KBestLists, consensuses: Iterable[Consensus]) -> KBestLists:
    """Add each of these features that the lists do not have yet."""
    wanted = {consensus.label: consensus for consensus in consensuses}
    present = lists.features.names.groups
    return lists.with_features(
        {label: wanted[label].scores(lists) for label in wanted if label not in present}
    )


def consensuses_among(labels: Iterable[str], lists: KBestLists) -> list[Consensus]:
    """The consensus features that `labels` name and the lists lack. A label never loads a user's code."""
    found = []
    for label in labels:
        if label.startswith(CONSENSUS) and label not in lists.features.names.groups:
            metric, *parts = label.removeprefix(CONSENSUS).split("/")
            if metric not in METRICS:
                raise InputError(f"{label} uses a metric of your own; name it as a consensus here too")
            settings = [
                (unquote(key), unquote(text)) for key, _, text in (part.partition("-") for part in parts)
            ]
            found.append(Consensus._with_settings(metric, settings, None))
    return found


def utilities(lists: KBestLists, metric: Metric, log_weights: Array, linear: bool) -> Array:
    """Each row's expected utility, where higher is better. Probabilities are the softmax of `log_weights`."""
    distinct, place_of_row = _distinct(lists, log_weights)
    sizes = np.diff(distinct.offsets)
    if not linear and sizes.max() > limits.CONSENSUS_CANDIDATES:
        raise InputError(
            f"{lists.source}: a sentence has {sizes.max():,} distinct candidates, over the limit of "
            f"{limits.CONSENSUS_CANDIDATES:,} for scoring every pair; use the linear form, as in chrf:linear"
        )

    def compute(batch: _Distinct) -> Array:
        if not isinstance(metric, OverlapMetric):
            return _pair_by_pair(batch, metric)
        return _against_expected_counts(batch, metric) if linear else _from_overlaps(batch, metric)

    batches = (
        distinct.batches(sizes, _CANDIDATES_AT_ONCE) if linear else distinct.batches(sizes**2, _PAIRS_AT_ONCE)
    )
    values = np.concatenate(list(map_in_threads(compute, batches)))
    # Rounded, so that candidates which tie do not differ by the order of a sum.
    return metric.sign * values.round(10)[place_of_row]


@dataclass(frozen=True, eq=False)
class _Distinct:
    """Whole lists, with each text once. List i is candidates offsets[i]:offsets[i + 1]."""

    texts: Texts
    offsets: Array
    probabilities: Array  # summed over a text's duplicates; they add up to 1 in each list

    def pairs(self) -> tuple[Array, Array]:
        """The hypothesis and the reference of every pair within a list."""
        sizes = np.diff(self.offsets)
        first, stop = np.repeat(self.offsets[:-1], sizes), np.repeat(self.offsets[1:], sizes)
        return np.repeat(np.arange(len(first)), stop - first), ranges(first, stop)

    def batches(self, costs: Array, most: int) -> Iterator["_Distinct"]:
        """Groups of consecutive lists whose costs add up to about `most`."""
        for first, stop in pairwise(list_offsets(np.cumsum(costs) // most)):
            offsets = self.offsets[first : stop + 1]
            rows = slice(offsets[0], offsets[-1])
            texts = Texts.from_spans(
                self.texts.data, self.texts.offsets[rows], self.texts.offsets[1:][rows] - 1
            )
            yield _Distinct(texts, offsets - offsets[0], self.probabilities[rows])


def _distinct(lists: KBestLists, log_weights: Array) -> tuple[_Distinct, Array]:
    """The distinct candidates of each list, and the position of each row's text among them."""
    order = np.argsort(lists.sentences, kind="stable")
    sentences, texts = lists.sentences[order], lists.translations.take(order)
    places, first = number_distinct(extend_keys(sequence_keys(texts.data, texts.offsets), sentences[:, None]))
    offsets = list_offsets(sentences)
    starts, sizes = offsets[:-1], np.diff(offsets)
    probabilities = np.exp(
        log_weights[order] - np.repeat(np.maximum.reduceat(log_weights[order], starts), sizes)
    )
    probabilities /= np.repeat(np.add.reduceat(probabilities, starts), sizes)
    place_of_row = np.empty_like(places)
    place_of_row[order] = places
    distinct = _Distinct(
        texts.take(first), list_offsets(sentences[first]), np.bincount(places, probabilities)
    )
    return distinct, place_of_row


def _from_overlaps(batch: _Distinct, metric: OverlapMetric) -> Array:
    units = metric.ngram_units(batch.texts)
    matches = np.hstack([pairwise_matches(*tokens, batch.offsets, order) for tokens, order in units])
    totals = np.hstack([ngram_totals(tokens.lengths, order) for tokens, order in units]).astype(float)
    hypotheses, references = batch.pairs()
    scores = np.empty(len(matches))
    for start in range(0, len(matches), _PAIRS_AT_ONCE):
        some = slice(start, start + _PAIRS_AT_ONCE)
        in_hypothesis, in_reference = (totals.take(rows[some], axis=0) for rows in (hypotheses, references))
        counts = metric.counts_from(matches[some], in_hypothesis, in_reference)
        scores[some] = metric.sentence_score(counts)
    return np.bincount(hypotheses, scores * batch.probabilities[references])


def _against_expected_counts(batch: _Distinct, metric: OverlapMetric) -> Array:
    """The score of the expected counts, in place of the expected score (DeNero et al. 2009)."""
    units = metric.ngram_units(batch.texts)
    matches = np.hstack(
        [expected_matches(*tokens, batch.offsets, order, batch.probabilities) for tokens, order in units]
    )
    totals = np.hstack([ngram_totals(tokens.lengths, order) for tokens, order in units])
    expected = np.add.reduceat(totals * batch.probabilities[:, None], batch.offsets[:-1])
    in_reference = np.repeat(expected, np.diff(batch.offsets), axis=0)
    return metric.sentence_score(metric.counts_from(matches, totals, in_reference))


def _pair_by_pair(batch: _Distinct, metric: Metric) -> Array:
    """Each list is a corpus of its own, since NIST weighs an n-gram by the references that it is given."""
    values = []
    for first, stop in pairwise(batch.offsets):
        texts, size = batch.texts.take(np.arange(first, stop)), stop - first
        count = metric.counter(References.by_sentence([text] for text in texts))
        for some in np.array_split(np.arange(size), min(size**2 // _PAIRS_AT_ONCE + 1, size)):
            counts = count(texts.take(np.repeat(some, size)), np.tile(np.arange(size), len(some)))
            scores = metric.sentence_score(np.asarray(counts)).reshape(len(some), size)
            values.append((scores * batch.probabilities[first:stop]).sum(axis=1))
    return np.concatenate(values)


@kernel
def pairwise_matches(words: Array, offsets: Array, lists: Array, order: int) -> Array:
    """Clipped n-gram matches between every two candidates of a list, with shape (pairs, order).

    Candidate c is words[offsets[c]:offsets[c + 1]], and list i is candidates lists[i]:lists[i + 1].

    A clipped match is min(copies in one, copies in the other). If the first "the" of a sentence is one item
    and its second "the" is another, that minimum is the number of items that both have. With each
    candidate's items as a row of bits, a pair costs an AND and a count of bits.
    """
    sizes = lists[1:] - lists[:-1]
    matches = np.zeros(((sizes * sizes).sum(), order), np.int32)
    first_pair = 0
    for i, size in enumerate(sizes):
        for n in range(order):
            owners, ngrams, copies, distinct = _ngrams(words, offsets[lists[i] : lists[i + 1] + 1], n + 1)
            bits = _shared_items(owners, ngrams, copies, distinct, size)
            for owner in owners:  # a candidate has all its n-grams in common with itself
                matches[first_pair + owner * size + owner, n] += 1
            for a in range(size):
                for b in range(a):
                    shared = 0
                    for block in range(bits.shape[1]):
                        shared += _count_bits(bits[a, block] & bits[b, block])
                    matches[first_pair + a * size + b, n] = matches[first_pair + b * size + a, n] = shared
        first_pair += size * size
    return matches


@kernel
def expected_matches(words: Array, offsets: Array, lists: Array, order: int, probabilities: Array) -> Array:
    """Clipped matches against the list's mean count of each n-gram, with shape (candidates, order)."""
    matches = np.zeros((len(offsets) - 1, order))
    for i in range(len(lists) - 1):
        for n in range(order):
            owners, ngrams, copies, distinct = _ngrams(words, offsets[lists[i] : lists[i + 1] + 1], n + 1)
            expected = np.zeros(distinct)
            for position, ngram in enumerate(ngrams):
                expected[ngram] += probabilities[lists[i] + owners[position]]
            for position, ngram in enumerate(ngrams):
                left = expected[ngram] - copies[position]  # each earlier copy has used up one
                matches[lists[i] + owners[position], n] += min(max(left, 0.0), 1.0)
    return matches


@kernel
def _ngrams(words: Array, offsets: Array, n: int) -> tuple[Array, Array, Array, int]:
    """Three arrays with an entry for each n-gram occurrence, and the number of distinct n-grams.

    The arrays hold its candidate, the n-gram's id, and how often that n-gram came earlier in the candidate.
    """
    most = offsets[-1] - offsets[0]
    owners, keys = np.empty(most, np.int64), np.empty(most, np.int64)
    count = 0
    for owner in range(len(offsets) - 1):
        for start in range(offsets[owner], offsets[owner + 1] - n + 1):
            key = EMPTY_NGRAM
            for position in range(start, start + n):
                key = mix(key, words[position])
            owners[count], keys[count] = owner, key
            count += 1
    ngrams, first = number_distinct(keys[:count])
    copies, latest = np.zeros(count, np.int64), first.copy()
    for position, ngram in enumerate(ngrams):
        before = latest[ngram]
        if before < position and owners[before] == owners[position]:
            copies[position] = copies[before] + 1
        latest[ngram] = position
    return owners[:count], ngrams, copies, len(first)


@kernel
def _shared_items(owners: Array, ngrams: Array, copies: Array, distinct: int, size: int) -> Array:
    """A row of 64-bit blocks for each candidate. An n-gram that occurs once in the list needs no bit."""
    occurrences, most_copies = np.zeros(distinct, np.int64), np.zeros(distinct, np.int64)
    for position, ngram in enumerate(ngrams):
        occurrences[ngram] += 1
        most_copies[ngram] = max(most_copies[ngram], copies[position] + 1)
    first_bit, width = np.empty(distinct, np.int64), 0
    for ngram in range(distinct):
        first_bit[ngram] = width
        if occurrences[ngram] > 1:
            width += most_copies[ngram]
    bits = np.zeros((size, width // 64 + 1), np.int64)
    for position, ngram in enumerate(ngrams):
        if occurrences[ngram] > 1:
            bit = first_bit[ngram] + copies[position]
            bits[owners[position], bit >> 6] |= 1 << (bit & 63)
    return bits


@leaf_kernel
def _count_bits(block: int) -> int:
    """Population count: add up the bits in pairs, then in fours, then in bytes, and then add the bytes."""
    block -= (block >> 1) & 0x5555555555555555
    block = (block & 0x3333333333333333) + ((block >> 2) & 0x3333333333333333)
    block = (block + (block >> 4)) & 0x0F0F0F0F0F0F0F0F
    return (block * 0x0101010101010101) >> 56
