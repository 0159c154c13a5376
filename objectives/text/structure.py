"""Telling a structured file from plain sentences, and splitting it into fields.

`find_fields` tries each format in turn. Each `_..._fields` function returns None unless the lines have
its format. Tables are recognised in table_fields.py.
"""

import re
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import PurePath
from typing import Any

from objectives.support import limits
from objectives.support.errors import InputError, warn
from objectives.text.fields import ID_WORD, Column, Fields, is_usual_name
from objectives.text.reading import holds_for_most, non_blank
from objectives.text.table_fields import bare_fields, table_fields, workbook_fields
from objectives.text.tables import Sheet
from objectives.text.values import is_json, json_values, without_fence

PLAIN = "plain"  # FILE:plain reads each line as it is
# What stands between several references on one line, in sacrebleu, cdec and other toolkits.
SEPARATORS = ("\t", "|||", "<sep>", "*#", "||")
_JSON_DEPTH = 12  # deeper fields are ignored
_JSON_LIST_ITEMS = 100  # so are further items of a list
_FAIRSEQ = re.compile(r"([STHD])-(\d{1,9})\t(.*)")
_SEGMENT_MARK = re.compile(r"(?<!\S)\|\d+-\d+(?:,[^|]*)?\|(?!\S) ?")  # of Moses' -t and -tt
_CONLL_U = ("index", "form", "lemma", "upos", "xpos", "feats", "head", "deprel", "deps", "misc")
_TAG = re.compile(r"[A-Z][A-Z$_:+-]*|[BIES]-\w+|[^\w\s]+")
_NUMBERED = re.compile(r"\s*[\[(]?(?P<id>\d{1,9})(?:[.):\]]?(?:\s+|$)|[,;|](?=\D))(?P<text>.*)")
_KALDI = re.compile(rf"(?P<id>{ID_WORD.pattern})(?:\s+|$)(?P<text>.*)")
_TRN = re.compile(r"(?P<text>.*)\((?P<id>[A-Za-z0-9][\w.:/#-]*)(?: -?\d+)?\)\s*")
_FIRST_WORD = re.compile(r"\s*(?P<id>\S+)\s*(?P<text>.*)")
_SCORED = re.compile(r"(?P<score>-\d+(?:\.\d+)?|\d\.\d{3,})(?:\s+|$)(?P<text>.*)")


def find_fields(sheet: Sheet, wanted: str | None, id_name: str | None = None) -> Fields | None:
    """None for plain sentences. If the user named a field, `wanted`, less evidence is required."""
    lines, file = sheet.lines, sheet.source
    if sheet.is_workbook:
        return workbook_fields(sheet, wanted)
    suffixes = {suffix.lower() for suffix in PurePath(file).suffixes[-2:]}
    is_named_as_json = bool(suffixes & {".json", ".jsonl", ".ndjson"})
    if is_json(lines) or (is_named_as_json and lines and all(line[:1] in '"[{' for line in lines)):
        return _json_fields(lines, file) if any(lines) else None
    if lines and lines[0] and all(map(_is_python_dict, filter(None, lines))):
        raise InputError(
            f"{file} holds Python dicts, which are not JSON; write them with json.dumps, or write "
            f"{file}:{PLAIN} to read each line as a sentence"
        )
    is_named_as_table = bool(suffixes & {".csv", ".tsv"})
    fields = (
        _fairseq_fields(lines, file)
        or _conll_fields(lines, file)
        or table_fields(Sheet(file, lines=without_fence(lines)), wanted, is_named_as_table)
        or _annotated_fields(lines, file)
    )
    if fields:
        return fields
    # FILE:text asks for the text beside an id, even if a tab or a comma stands between them.
    if wanted == "text" or id_name == "id":
        return _id_fields(lines, file, first_word_is_id=id_name == "id")
    if fields := bare_fields(sheet, wanted, is_named_as_table):
        ids = fields.columns["1"]
        if fields.id_names and "|||" in lines[0] and len(set(ids)) < len(ids):
            raise _kbest_list_refused(file, str(next(name for name in ids if ids.count(name) > 1)))
        return fields
    return _id_fields(lines, file)


def separator_of(lines: list[str]) -> str | None:
    """The first of SEPARATORS that stands between two texts on most of the lines."""
    sample = [line.strip() for line in non_blank(lines[:1000])]
    return next((mark for mark in SEPARATORS if 2 * sum(mark in line for line in sample) > len(sample)), None)


def _is_python_dict(line: str) -> bool:
    return line.startswith("{'") and line.rstrip().endswith("}")


def _json_fields(lines: list[str], file: str) -> Fields:
    records = [value for _, value in json_values("\n".join(lines), file)]
    is_document = not next(line for line in lines if line.strip()).lstrip().startswith("[")
    if len(records) == 1 and is_document and isinstance(records[0], dict):
        records = _records_in(records[0])
    columns: dict[str, Column] = {}
    for row, record in enumerate(records):
        for name, value in _flattened(record if isinstance(record, dict) else {"text": record}, ()):
            if name not in columns:
                if len(columns) * len(records) > limits.WORKBOOK_CELLS:
                    raise InputError(f"{file} has too many different fields; save only the text and its id")
                columns[name] = [None] * len(records)
            columns[name][row] = value
    if not columns:
        raise InputError(f"{file} is JSON without any text; write {file}:plain to read it as sentences")
    return Fields(file, columns)


def _records_in(document: dict[str, Any]) -> list[Any]:
    """A file's only object is one record, or has a list of records, parallel lists, or texts by id."""
    if any(isinstance(value, str) and is_usual_name(key) for key, value in document.items()):
        return [document]
    if all(isinstance(value, dict) for value in document.values()) and any(map(is_usual_name, document)):
        if all(key.isdecimal() for value in document.values() for key in value):  # as pandas writes a table
            document = {key: list(value.values()) for key, value in document.items()}
        else:
            return [document]
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    if not lists:
        return [
            {"id": key, **(value if isinstance(value, dict) else {"text": value})}
            for key, value in document.items()
        ]
    longest = max(lists.values(), key=len)
    if all(isinstance(item, dict) for item in longest):
        return longest
    parallel = {key: items for key, items in lists.items() if len(items) == len(longest)}
    return [dict(zip(parallel, row, strict=True)) for row in zip(*parallel.values(), strict=True)]


def _flattened(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, str]]:
    """(dotted name, text) for each string and number inside a JSON value."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value[:_JSON_LIST_ITEMS])
        for key, item in items:
            if len(path) < _JSON_DEPTH and key != "logprobs":  # those repeat the text token by token
                yield from _flattened(item, (*path, str(key)))
    elif isinstance(value, float):
        if value == value:  # a data frame writes NaN for a missing text, and 3.0 for an id
            yield ".".join(path), str(value).removesuffix(".0")
    elif value is not None and not isinstance(value, bool):
        yield ".".join(path), str(value)


def _fairseq_fields(lines: list[str], file: str) -> Fields | None:
    """The log of fairseq-generate, or some of its lines. Its ids are line numbers of the source."""
    if not any(map(_FAIRSEQ.match, lines[:2000])):
        return None
    found: dict[str, dict[int, str]] = {}
    for match in filter(None, map(_FAIRSEQ.fullmatch, lines)):
        letter, sentence, text = match.groups()
        if letter in "HD":  # a hypothesis may follow its score
            text = text.split("\t", 1)[-1]
        texts = found.setdefault(letter, {})
        if int(sentence) in texts:
            raise _kbest_list_refused(file, sentence)
        texts[int(sentence)] = text
    if 20 * sum(map(len, found.values())) < len(lines) - 200:  # too few of the lines are fairseq's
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


def _kbest_list_refused(file: str, sentence: str) -> InputError:
    return InputError(
        f"{file} is a k-best list, with several lines for sentence {sentence}; pick one for each sentence "
        f"with `rerank`, or write {file}:plain to read each line as a sentence"
    )


def _conll_fields(lines: list[str], file: str) -> Fields | None:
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
    blocks = [list(block) for is_filled, block in groupby(rows, bool) if is_filled]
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
            and holds_for_most(lambda tag: tag[0].isalpha(), tags)
        )
    if not is_conll:
        return None
    names = _CONLL_U if is_numbered and len(words[0]) == len(_CONLL_U) else ()
    columns: dict[str, Column] = {
        names[n] if names else str(n + 1): [" ".join(row[n] for row in block) for block in blocks]
        for n in range(len(words[0]))
    }
    return _annotated(file, columns, list(columns)[is_numbered], "a word a line, as in CoNLL")


def _annotated_fields(lines: list[str], file: str) -> Fields | None:
    """Moses' segmentation marks, as in `the cat |0-1|`, and factors, as in `cats|cat|NNS`."""
    if "|" not in "".join(lines):
        return None
    found = []
    if holds_for_most(_ends_in_a_mark, non_blank(lines)):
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


def _ends_in_a_mark(line: str) -> bool:
    return line.rstrip().endswith("|") and bool(_SEGMENT_MARK.search(line))


def _id_fields(lines: list[str], file: str, first_word_is_id: bool = False) -> Fields | None:
    """An id before or after each sentence, or a score before it. Real sentences may look the same."""
    filled = non_blank(lines)
    forms: list[tuple[re.Pattern[str], Callable[[list[str]], bool]]] = [
        (_NUMBERED, _are_line_numbers),
        (_KALDI, _are_names),
        (_TRN, _are_names),
        (_SCORED, lambda scores: len(scores) > 2 and any("." in score for score in scores)),
        (_FIRST_WORD, lambda _: first_word_is_id),
    ]
    for pattern, are_plausible in forms:
        if not filled or not all(map(pattern.fullmatch, filled)):
            continue
        matches = list(filter(None, map(pattern.fullmatch, filled)))
        name = "id" if "id" in pattern.groupindex else "score"
        values = [match[name] for match in matches]
        if are_plausible(values) and any(match["text"] for match in matches):
            if name == "score" and any(not line.strip() for line in lines[: len(filled)]):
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
    """Ids all differ, and either share a pattern or number ten or more. A few years or prices fail this."""
    if len(set(ids)) < max(len(ids), 2) or not all(map(ID_WORD.fullmatch, ids)):
        return False
    patterns = {re.sub(r"\d+", "0", name) for name in ids}
    look_like_names = all(re.search(r"[A-Za-z].*\d|\d[-_]\d+[-_]\d|^0\d", name) for name in ids)
    return len(ids) >= 10 or (
        look_like_names and (len(patterns) == 1 or all(re.search("[-_]", name) for name in ids))
    )


def _annotated(file: str, columns: dict[str, Column], words: str, found: str) -> Fields:
    """The field named `words` holds the text, and the others its annotations."""
    return Fields(file, columns, {"output": words, "reference": words}, [], found)
