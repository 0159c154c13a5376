"""Recognising what tools add to lines of text: ids, scores, factors, segmentation marks and CoNLL's tags."""

import re
from collections.abc import Callable
from itertools import groupby

from objectives.support.errors import InputError, warn
from objectives.text.fields import ID_WORD, Column, Fields

_FAIRSEQ = re.compile(r"([STHD])-(\d{1,9})\t(.*)")
_SEGMENT_MARK = re.compile(r"(?<!\S)\|\d+-\d+(?:,[^|]*)?\|(?!\S) ?")  # of Moses' -t and -tt
_CONLL_U = ("index", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_TAG = re.compile(r"[A-Z][A-Z$_:+-]*|[BIES]-\w+|[^\w\s]+")
_NUMBERED = re.compile(r"\s*[\[(]?(?P<id>\d{1,9})(?:[.):\]]?(?:\s+|$)|[,;|](?=\D))(?P<text>.*)")
_KALDI = re.compile(rf"(?P<id>{ID_WORD.pattern})(?:\s+|$)(?P<text>.*)")
_TRN = re.compile(r"(?P<text>.*)\((?P<id>[A-Za-z0-9][\w.:/#-]*)(?: -?\d+)?\)\s*")
_FIRST_WORD = re.compile(r"\s*(?P<id>\S+)\s*(?P<text>.*)")
_SCORED = re.compile(r"(?P<score>-\d+(?:\.\d+)?|\d\.\d{3,})(?:\s+|$)(?P<text>.*)")


def fairseq_fields(lines: list[str], file: str) -> Fields | None:
    """The log of fairseq-generate, or some of its lines. Its ids are line numbers of the source."""
    if not any(map(_FAIRSEQ.match, lines[:2000])):
        return None
    found: dict[str, dict[int, str]] = {}
    for match in filter(None, map(_FAIRSEQ.fullmatch, lines)):
        texts = found.setdefault(match[1], {})
        if int(match[2]) in texts:
            raise kbest_list_refused(file, match[2])
        texts[int(match[2])] = (
            match[3].partition("\t")[2] if match[1] in "HD" and "\t" in match[3] else match[3]
        )
    if 20 * sum(map(len, found.values())) < len(lines) - 200:
        return None
    in_file = list(dict.fromkeys(number for texts in found.values() for number in texts))
    if (numbers := sorted(in_file)) != in_file:
        warn(f"{file} is fairseq's output, so its sentences are put in the order of their ids")
    columns: dict[str, Column] = {"id": list(map(str, numbers))}
    columns |= {letter: [texts.get(number) for number in numbers] for letter, texts in found.items()}
    usual = {
        role: letter
        for role, letters in (("output", "HD"), ("reference", "HDT" if len(found) == 1 else "T"))
        for letter in letters
        if letter in found
    }
    return Fields(file, columns, usual, ["id"])


def kbest_list_refused(file: str, sentence: str) -> InputError:
    return InputError(
        f"{file} is a k-best list, with several lines for sentence {sentence}; pick one for each sentence "
        f"with `rerank`, or write {file}:plain to read each line as a sentence"
    )


def conll_fields(lines: list[str], file: str) -> Fields | None:
    """A word a line with its tags, and a blank line after each sentence."""
    first = next((line for line in lines if line.strip() and not line.startswith("# ")), "")
    is_numbered = bool(re.match(r"1(?:-\d+)?(?:\t[^\t]+){3}", first))
    if not is_numbered and not (1 < len(first.split()) < 6 and _TAG.fullmatch(first.split()[-1])):
        return None
    rows = [
        line.split("\t" if is_numbered else None) if line.strip() else []
        for line in lines
        if not line.startswith(("# ", "-DOCSTART-"))
    ]
    blocks = [list(block) for is_written, block in groupby(rows, bool) if is_written]
    words = [row for block in blocks for row in block]
    if len(set(map(len, words))) != 1:
        return None
    if is_numbered:  # 1-2 is a contraction of the next two words, and 1.1 an omitted word
        blocks = [[row for row in block if row[0].isdecimal()] for block in blocks]
        is_conll = all(row[0] == str(n) for block in blocks for n, row in enumerate(block, 1)) and (
            len(blocks) > 1 or (len(words[0]) == len(_CONLL_U) and not any(" " in row[1] for row in words))
        )
    else:
        tags = [row[-1] for row in words]
        is_conll = (
            1 < len(blocks) <= len(words) / 2
            and all(map(_TAG.fullmatch, tags))
            and 2 * sum(tag[0].isalpha() for tag in tags) > len(tags)
        )
    if not is_conll:
        return None
    names = _CONLL_U if is_numbered and len(words[0]) == len(_CONLL_U) else ()
    columns: dict[str, Column] = {
        names[n] if names else str(n + 1): [" ".join(row[n] for row in block) for block in blocks]
        for n in range(len(words[0]))
    }
    return _annotated(file, columns, list(columns)[is_numbered], "a word a line, as in CoNLL")


def annotated_fields(lines: list[str], file: str) -> Fields | None:
    """Moses' segmentation marks, as in `the cat |0-1|`, and factors, as in `cats|cat|NNS`."""
    written, found = [line for line in lines if line.strip()], []
    if 2 * sum(line.rstrip().endswith("|") and bool(_SEGMENT_MARK.search(line)) for line in written) > len(
        written
    ):
        lines, found = [_SEGMENT_MARK.sub("", line).rstrip() for line in lines], ["marks such as |0-1|"]
    columns: dict[str, Column] = {"text": list(lines)}
    if all("|" in line for line in lines if line.strip()) and any(" " in line.strip() for line in lines):
        words = [[word.split("|") for word in line.split()] for line in lines]
        count = min(len(factors) if factors[0] else 0 for line in words for factors in line)
        if count > 1:
            columns = {
                str(n + 1): [" ".join(word[n] for word in line) for line in words] for n in range(count)
            }
            found.append("factors, as in word|tag")
    return _annotated(file, columns, next(iter(columns)), " and ".join(found)) if found else None


def id_fields(lines: list[str], file: str, first_word_is_id: bool = False) -> Fields | None:
    """An id before or after each sentence, or a score before it. Real sentences may look the same."""
    written = [line for line in lines if line.strip()]
    forms: list[tuple[re.Pattern[str], Callable[[list[str]], bool]]] = [
        (_NUMBERED, _are_line_numbers),
        (_KALDI, _are_names),
        (_TRN, _are_names),
        (_SCORED, lambda scores: len(scores) > 2 and any("." in score for score in scores)),
        (_FIRST_WORD, lambda _: first_word_is_id),
    ]
    for pattern, are_plausible in forms:
        if not written or not all(map(pattern.fullmatch, written)):
            continue
        matches = list(filter(None, map(pattern.fullmatch, written)))
        name = "id" if "id" in pattern.groupindex else "score"
        values = [match[name] for match in matches]
        if are_plausible(values) and any(match["text"] for match in matches):
            if name == "score" and any(not line.strip() for line in lines[: len(written)]):
                continue  # without ids, dropping a blank line would shift the others
            return Fields(
                file,
                {name: list(values), "text": [match["text"].strip() for match in matches]},
                {"output": "text", "reference": "text"},
                ["id"] if name == "id" else [],
                f"{'an id' if name == 'id' else 'a score'} such as {values[0]} on every line",
                only_on_request=True,
            )
    return None


def _are_line_numbers(ids: list[str]) -> bool:
    numbers = set(map(int, ids))
    return len(numbers) == len(ids) > 1 and max(numbers) <= 2 * len(ids)


def _are_names(ids: list[str]) -> bool:
    """All differ, and they share a pattern or are too many for chance. A few years or prices are no ids."""
    if len(set(ids)) < max(len(ids), 2) or not all(map(ID_WORD.fullmatch, ids)):
        return False
    patterns = {re.sub(r"\d+", "0", name) for name in ids}
    is_worded = all(re.search(r"[A-Za-z].*\d|\d[-_]\d+[-_]\d|^0\d", name) for name in ids)
    return len(ids) >= 10 or (
        is_worded and (len(patterns) == 1 or all(re.search("[-_]", name) for name in ids))
    )


def _annotated(file: str, columns: dict[str, Column], words: str, found: str) -> Fields:
    return Fields(file, columns, {"output": words, "reference": words}, [], found)
