"""Tables of human ratings, and what they say about each pair of systems."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy.stats import mannwhitneyu

from experiments.judging.humans.rating_forms import NO_SCORE, RatingRow, rating_rows
from experiments.judging.significance.clusters import Clustering
from experiments.judging.significance.resampling import Resampler
from objectives.metrics.given import Given
from objectives.support.arguments import (
    as_columns,
    as_records,
    built_by,
    flexible,
    is_collection,
    wrong_argument,
)
from objectives.support.arrays import Array, divide
from objectives.support.display import Row, Tabular
from objectives.support.errors import InputError, require_known, spelt, warn
from objectives.text.in_memory import is_missing
from objectives.text.reading import FilePath
from objectives.text.tables import Sheet
from objectives.text.values import finite_number

RatingsLike = FilePath | Iterable[Any]

_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")


@built_by("read_ratings, which takes a path or a data frame")
@dataclass(frozen=True, eq=False)
class Ratings(Tabular):
    """Human ratings. `read_ratings` returns this. Each array has an entry for each rating.

    Attributes:
        system: The system that was rated.
        segment: The segment that was rated, or "" if the table does not say.
        rater: Who rated it, or "".
        criterion: What was rated, such as "adequacy", or "".
        score: The rating.
    """

    system: Array
    segment: Array
    rater: Array
    criterion: Array
    score: Array

    @property
    def criteria(self) -> list[str]:
        return list(dict.fromkeys(self.criterion.tolist()))

    def by_segment(self, criterion: str, standardize: bool = True) -> dict[str, dict[str, float]]:
        """system -> segment -> the mean rating, after turning each rater's scores into z-scores."""
        if self.criteria == [""] and criterion:
            raise InputError(f"the ratings have one score and name no criterion, so leave out {criterion!r}")
        criterion = next(
            (known for known in self.criteria if known.casefold() == criterion.casefold()), criterion
        )
        require_known("criterion", criterion, self.criteria)
        chosen = np.flatnonzero(self.criterion == criterion)
        scores = z_scores(self.score[chosen], self.rater[chosen]) if standardize else self.score[chosen]
        collected: dict[str, dict[str, list[float]]] = {}
        for row, score in zip(chosen.tolist(), scores.tolist(), strict=True):
            segments = collected.setdefault(str(self.system[row]), {})
            segments.setdefault(str(self.segment[row]) or f"row {row}", []).append(score)
        return {
            system: {segment: fmean(values) for segment, values in segments.items()}
            for system, segments in collected.items()
        }

    def rows(self) -> list[Row]:
        """One row for each rating."""
        return as_records({column: values.tolist() for column, values in vars(self).items()})

    def __repr__(self) -> str:
        return f"<Ratings: {len(self.score):,} of {len(set(self.system)):,} systems>"


def z_scores(scores: Array, raters: Array) -> Array:
    """Standardise each rater's scores. A rater whose scores are all the same gets zeros."""
    rater = np.unique(raters, return_inverse=True)[1]
    count = np.bincount(rater)
    deviations = scores - (np.bincount(rater, scores) / count)[rater]
    spread = np.sqrt(divide(np.bincount(rater, deviations**2), count - 1))
    spread[spread <= 1e-12 * np.abs(scores).max()] = 0
    return divide(deviations, spread[rater])


@flexible
def read_ratings(
    path: RatingsLike,
    encoding: str | None = None,
    decimal_comma: bool = False,
    columns: Mapping[str, str | int] | None = None,
    ignore_field: Sequence[str] = (),
) -> Ratings:
    """Read a table or workbook, MQM's error rows or averages, an Appraise export, or a `*.seg.score` file.

    Args:
        path: The file, a data frame, a dict of columns, or a list with a dict for each rating.
        encoding: The file's encoding, if it is not UTF-8.
        decimal_comma: Read 1,234 as 1.234.
        columns: The header, or the number from 1, of each column that is not recognised, as in
            `{"system": "engine", "score": 3}`.
        ignore_field: Columns to leave out.

    Returns:
        Each rating's system, segment, rater, criterion and score.

    Examples:
        >>> import mttune
        >>> ratings = mttune.read_ratings({"system": ["a", "b"], "segment": [1, 1], "score": [4, 2]})
        >>> ratings.score.tolist()
        [4.0, 2.0]
    """
    sheet = Sheet(path, encoding) if isinstance(path, str | os.PathLike) else _as_sheet(path)
    named = {role: str(column) for role, column in (columns or {}).items()}
    source, found = sheet.source, rating_rows(sheet, named, ignore_field)
    rows = [row for row in found if row.score.lower() not in NO_SCORE]
    if not rows:
        raise InputError(
            f"{found[0].where}: there is no score, here or on any later line"
            if found
            else f"{source} has a header but no ratings"
        )
    if nameless := [row for row in rows if not row.system]:
        raise InputError(f"{nameless[0].where}: the score {nameless[0].score!r:.40} has no system")
    _require_one_decimal_mark(rows, decimal_comma)
    scores = np.array([finite_number(row.score.replace(",", "."), row.where) for row in rows])
    if len(rows) < len(found):
        warn(f"{source}: {len(found) - len(rows):,} of {len(found):,} rows have no score, and are skipped")
    first_spelling: dict[str, str] = {}
    criteria = [first_spelling.setdefault(row.criterion.casefold(), row.criterion) for row in rows]
    return Ratings(
        _names([row.system for row in rows], source),
        _names([_as_id(row.segment) for row in rows], source),
        _names([_as_id(row.rater) for row in rows], source),
        _names(criteria, source),
        scores,
    )


def _as_sheet(table: Any) -> Sheet:
    """A data frame, a dict of columns or a list of dicts, as the CSV file that it would be saved as."""
    columns = table if isinstance(table, Mapping) else as_columns(table)
    if columns and all(map(is_collection, columns.values())):
        table = as_records(columns)
    records = list(table) if is_collection(table) else []
    if not records or not all(isinstance(record, Mapping) for record in records):
        raise wrong_argument("ratings", "a path, a data frame, or a list with a dict for each rating", table)
    header, text = list(dict.fromkeys(key for record in records for key in record)), io.StringIO()
    rows = [["" if is_missing(record.get(key)) else record[key] for key in header] for record in records]
    csv.writer(text, lineterminator="\n").writerows([header, *rows])
    return Sheet("the ratings", lines=text.getvalue().split("\n")[:-1])


class HumanJudgement:
    """One criterion's ratings and tests. `ratings[system]` maps segments to scores; higher is better."""

    def __init__(self, names: Sequence[str], ratings: Mapping[str, Mapping[str, float]]) -> None:
        self.names = list(names)
        self._ratings = [ratings[name] for name in names]
        scores = [list(by_segment.values()) for by_segment in self._ratings]
        self.means = np.array([np.mean(values) for values in scores])
        self.rank_sum = np.ones((len(names), len(names)))  # one-sided p that row is better than column
        for a, b in np.argwhere(~np.eye(len(names), dtype=bool)):
            if min(scores[a] + scores[b]) < max(scores[a] + scores[b]):
                self.rank_sum[a, b] = mannwhitneyu(scores[a], scores[b], alternative="greater").pvalue

    @property
    def is_paired(self) -> bool:
        return all(by_segment.keys() == self._ratings[0].keys() for by_segment in self._ratings)

    def clustering_p(self, samples: int, seed: int) -> Array:
        """One-sided p-values by approximate randomisation, as in Stroppa and Owczarzak (2007).

        That needs the same segments rated for every system. Otherwise the rank-sum test is used.
        """
        if not self.is_paired:
            return self.rank_sum
        segments = sorted(self._ratings[0])
        scores = np.array([[by_segment[s] for s in segments] for by_segment in self._ratings])
        return one_sided_p(scores, samples, seed)

    def clustering(self, p_better: Array, alpha: float) -> Clustering:
        return Clustering.from_wins(self.names, self.means, p_better <= alpha)

    def by_line(self, lines: int) -> Array | None:
        """(systems, lines), with NaN where nobody rated; None if the segments' names are not line numbers.

        If there are exactly `lines` numbers, they are taken in order. Otherwise they count from 1 if the
        last is `lines`, and from 0 if it is less.
        """
        names = {name for by_segment in self._ratings for name in by_segment}
        if not all(name.isdecimal() and len(name) < 18 for name in names):
            return None
        numbers = sorted(set(map(int, names)))
        if len(numbers) == lines:
            line_of = {number: line for line, number in enumerate(numbers)}
        elif numbers[-1] < lines or (numbers[-1] == lines and numbers[0] > 0):
            line_of = {number: number - (numbers[-1] == lines) for number in numbers}
        else:
            return None
        table = np.full((len(self.names), lines), np.nan)
        for row, by_segment in zip(table, self._ratings, strict=True):
            row[[line_of[int(name)] for name in by_segment]] = list(by_segment.values())
        return table


def one_sided_p(scores: Array, samples: int, seed: int) -> Array:
    """[i, j] is the p that system i is better than j, by randomisation of (systems, segments) scores."""
    counts = [[Given.counts_of(row)] for row in scores]
    return Resampler(counts, Given(), seed).p_values("ar", samples).better


def gold_wins(criteria: Sequence[HumanJudgement], alpha: float) -> Array:
    """[i, j]: i is significantly better by the first criterion that tells the two apart."""
    wins = np.zeros(criteria[0].rank_sum.shape, bool)
    for criterion in criteria:
        wins |= (criterion.rank_sum <= alpha) & ~wins.T
    return wins


def _require_one_decimal_mark(rows: list[RatingRow], decimal_comma: bool) -> None:
    with_comma = [row for row in rows if "," in row.score]
    if with_comma and any("." in row.score for row in rows):
        advice = "other scores have points; use one decimal mark"
    elif (
        with_comma
        and not decimal_comma
        and all(_GROUPED_THOUSANDS.fullmatch(row.score) for row in with_comma)
    ):
        advice = f"if it is a decimal mark, pass {spelt('decimal_comma', True)}"
    else:
        return
    raise InputError(f"{with_comma[0].where}: the comma in {with_comma[0].score!r} is ambiguous: {advice}")


def _as_id(cell: str) -> str:
    """A data frame writes the id 7 as 7.0."""
    return cell[:-2] if cell.endswith(".0") and cell[:-2].isdecimal() else cell


def _names(cells: list[str], source: str) -> Array:
    """Normalise Unicode, and warn of names that differ only in case, width or a final full stop."""
    names = {cell: normalize("NFC", cell) for cell in dict.fromkeys(cells)}
    first_spelling: dict[str, str] = {}
    for name in names.values():
        loose_form = _as_id(normalize("NFKC", name).casefold().rstrip("."))
        if (other := first_spelling.setdefault(loose_form, name)) != name:
            warn(
                f"{source}: {other!r} and {name!r} are treated as different names; "
                "if they are the same, spell them alike"
            )
    return np.array([names[cell] for cell in cells], object)
