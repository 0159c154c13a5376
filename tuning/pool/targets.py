"""What gives each candidate its counts: references under a metric, or outside scores."""

import copy
from dataclasses import replace

import numpy as np

from objectives.metrics.bleu import LENGTH
from objectives.metrics.by_name import MetricLike, MetricOptions, get_metric
from objectives.metrics.given import Given
from objectives.metrics.scoring import length_metric
from objectives.support.arrays import list_means
from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.references import ReferencesLike, as_references
from objectives.text.tokenizer import warn_of_mismatch
from tuning.lists.duplicates import sequence_keys
from tuning.lists.kbest import KBestLists, warn_of_marked_words
from tuning.pool.base import CountedRows, Pool
from tuning.pool.merging import merge_rows

_BLEU_SPREAD = 0.06  # the deviation of BLEU+1 within real 100-best lists


class Assessor:
    """Compares candidates with one set of references, under one metric."""

    def __init__(
        self, references: ReferencesLike, metric: MetricLike = "bleu", options: MetricOptions | None = None
    ) -> None:
        references = as_references(references)
        options = (options or MetricOptions()).for_tuning()
        self.references = references
        self._needs_every_sentence = True
        self.metric = get_metric(metric, options)
        self.bleu = length_metric([self.metric], options)
        self._count = self.metric.counter(references)
        self._count_bleu = None if self.bleu is self.metric else self.bleu.counter(references)
        words = self.bleu.tokenizer(references.texts)
        self._words = references.mean(words.lengths)
        self._reference_keys = sequence_keys(words.ids, words.offsets[references.offsets])

    def count(self, lists: KBestLists) -> CountedRows:
        self._refuse_unreferenced(lists)
        texts = lists.translations
        counts = np.asarray(self._count(texts, lists.sentences))
        if counts.ndim != 2 or len(counts) != len(lists):
            raise InputError(f"the metric {self.metric.name} must give one row of counts for each hypothesis")
        bleu_counts = self._count_bleu(texts, lists.sentences) if self._count_bleu else counts
        seen = np.ones(len(lists), np.int32)
        return CountedRows(lists.sentences, lists.features, counts, bleu_counts, bleu_counts[:, LENGTH], seen)

    def warn_of_mismatch(self, lists: KBestLists) -> None:
        warn_of_marked_words(lists.translations, self.references.texts, lists.source)
        if self.metric.counts_words:
            warn_of_mismatch(lists.translations, self.references, [self.metric.tokenizer], lists.source)

    def pool(self, parts: list[CountedRows], allow_missing: bool = False) -> Pool:
        rows, offsets = merge_rows(parts)
        listed = rows.sentences[offsets[:-1]]
        missing = np.setdiff1d(np.arange(self.references.length_without_trailing_blanks), listed)
        if len(missing) and self._needs_every_sentence:
            problem = (
                f"{rows.features.names.source}: no candidates for sentence {abridged(missing)} "
                f"of the {len(self.references):,} in {self.references.source}"
            )
            if not allow_missing:
                advice = f"To leave those sentences out, pass {spelt('allow_missing', True)}"
                if listed[0] == 1:
                    advice = f"If ids start at 1, pass {spelt('first_id', 1)}. {advice}"
                raise InputError(f"{problem}. {advice}")
            warn(f"{problem}; they are left out")
        return Pool(
            **vars(rows),
            offsets=offsets,
            words=np.maximum(self._words[listed], 1),
            metric=self.metric,
            bleu=self.bleu,
            signature=self.metric.signature(self.references),
            reference_keys=self._reference_keys[listed],
        )

    def of_some_sentences(self) -> "Assessor":
        """The same, for lists that leave sentences out on purpose, as a fold's do."""
        other = copy.copy(self)
        other._needs_every_sentence = False
        return other

    def _refuse_unreferenced(self, lists: KBestLists) -> None:
        size = len(self.references)
        if (last := int(lists.sentences.max(initial=0))) >= size:
            if last == size:
                advice = f"If ids start at 1, pass {spelt('first_id', 1)}"
            else:
                advice = "Are these the right references?"
            raise InputError(
                f"{lists.source} has sentence id {last:,}, but with {size:,} lines in "
                f"{self.references.source} ids run from 0 to {size - 1:,}. {advice}"
            )


class ScoreAssessor:
    """Takes the outside scores that come with the lists. References are used only to report BLEU."""

    def __init__(self, metric: Given, for_bleu: Assessor | None = None) -> None:
        self.metric, self._for_bleu = metric, for_bleu

    def count(self, lists: KBestLists) -> CountedRows:
        if lists.scores is None:
            raise InputError(f"{lists.source} come with no outside scores")
        counts = Given.counts_of(lists.scores)
        if self._for_bleu:
            return replace(self._for_bleu.count(lists), counts=counts)
        lengths, seen = lists.translations.words().lengths, np.ones(len(lists), np.int32)
        return CountedRows(lists.sentences, lists.features, counts, None, lengths, seen)

    def warn_of_mismatch(self, lists: KBestLists) -> None:
        if self._for_bleu:
            self._for_bleu.warn_of_mismatch(lists)

    def pool(self, parts: list[CountedRows], allow_missing: bool = False) -> Pool:
        if self._for_bleu:
            pool = self._for_bleu.pool(parts, allow_missing)
        else:
            rows, offsets = merge_rows(parts)
            words = np.maximum(list_means(rows.lengths, offsets), 1)
            pool = Pool(
                **vars(rows), offsets=offsets, words=words, metric=self.metric, bleu=None, signature=""
            )
        # PRO's threshold and MIRA's step assume gains that differ about as much as BLEU's do.
        spread = float(pool.centred(pool.counts[:, 0]).std())
        metric = replace(self.metric, scale=spread / _BLEU_SPREAD or 1.0)
        return replace(pool, metric=metric, signature=metric.signature(None))

    def of_some_sentences(self) -> "ScoreAssessor":
        return ScoreAssessor(self.metric, self._for_bleu.of_some_sentences() if self._for_bleu else None)


AnyAssessor = Assessor | ScoreAssessor


def assessor_for(
    references: ReferencesLike | None, metric: MetricLike, options: MetricOptions | None
) -> AnyAssessor:
    """A `Given` stands for the outside scores that come with the lists; any other metric needs references."""
    if isinstance(metric, Given):
        return ScoreAssessor(metric, None if references is None else Assessor(references, options=options))
    assert references is not None
    return Assessor(references, metric, options)
