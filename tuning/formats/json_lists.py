"""Lists in JSON. A record is one candidate, a sentence's candidates, or a language model's response.

The user names a nested key by a path, such as `outputs.text`. `*` matches any characters in a key, and
a path that meets a list continues in each of its items.
"""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from objectives.support import limits
from objectives.support.errors import InputError, abridged, spelt, warn
from objectives.text.values import as_number, as_score, json_values
from tuning.formats.records import (
    ID,
    ID_KEYS,
    TEXT,
    TEXT_KEYS,
    UNLABELLED,
    Entry,
    EntryFile,
    ListFile,
    warn_of_unused,
)
from tuning.lists.kbest import FeatureValues

_JSON_START = re.compile(rb'\s*(?:```.*\n\s*)?(?:null\s+)*(?:\{\s*"|\[\s*(?:\{|\[|"|\]|null))')
_OBJECT_LINE = re.compile(r'\s*\{\s*".*\}\s*,?\s*$')
_MAX_SUGGESTED_DEPTH = 6  # of the paths that an error message lists
Object = dict[str, Any]
Candidates = list[tuple[Any, Any]]  # the text and the features of each, not yet checked
_LIST_KEYS = ("translations", "candidates", "hypotheses", "samples")
_ID_KEYS = ("sentence_id", "custom_id", *ID_KEYS)
# Sockeye repeats the source and the best candidate beside the list.
_REPEATED_KEYS = ("text", "translation", "score")
# Metadata that a server adds to a response and to each of its choices.
_SERVER_KEYS = ("id", "object", "created", "model", "usage", "system_fingerprint", "service_tier", "error")
_CHOICE_KEYS = ("index", "finish_reason", "stop_reason")


class _Found(NamedTuple):
    owner: Object  # the object that holds the value
    value: Any


def starts_like_json(file: ListFile) -> bool:
    return bool(_JSON_START.match(file.first.data))


def is_json_list(file: ListFile) -> bool:
    """JSON below a title or a model's remarks counts too, so that the error can name the line at fault."""
    if starts_like_json(file):
        return True
    objects = sum(bool(_OBJECT_LINE.match(line)) for line in file.opening_lines)
    return 2 * objects >= len(file.opening_lines) > 0


def read_json_lists(file: ListFile) -> Iterator[EntryFile]:
    source, use_field = file.source, file.use_field
    text = b"".join(chunk.data for chunk in file.chunks).decode()
    values, reader = list(json_values(text, source)), _Reader(source, file.ignored, use_field)
    if len(values) == 1 and _is_keyed_by_id(values[0][1], use_field):
        for key, record in values[0][1].items():
            reader.read(record, f"{source}, key {key!r:.60}", key)
    else:
        for where, record in values:
            reader.read(record, where)
    if values and reader.file.is_empty:
        raise _no_text(values[0][1], f"{source} holds no candidates", use_field)
    if failed := reader.without_text:
        places = abridged(where.removeprefix(f"{source}, ") for where in failed)
        warn(f"{source}: a request failed or gave no text ({places})")
    warn_of_unused(reader.unused, source, use_field)
    yield reader.file


class _Reader:
    """Turns records into entries. It removes each key that it uses, so those that remain can be reported."""

    def __init__(self, source: str, ignored: Collection[str], use_field: Mapping[str, str]) -> None:
        self._ignored, self._use_field = ignored, use_field
        self.file = EntryFile(source)
        self.unused: dict[str, None] = {}  # an ordered set of keys
        self.without_text: dict[str, None] = {}  # an ordered set of places in the file

    def read(self, record: Any, where: str, outer_id: str | None = None) -> None:
        """Add the record's entries. `outer_id` is its key, in a file that is one object of records."""
        is_named = bool(self._use_field.keys() - {ID})
        if is_named and isinstance(record, list) and all(isinstance(item, dict) for item in record):
            # A sentence's candidates, each an object with the named keys.
            parts = [self._by_named_keys(self._without_ignored(item), where) for item in record]
            ids = parts[0][0][:1] if parts and ID in self._use_field else [None]
            candidates = [candidate for _, found in parts for candidate in found]
            self.file.holds_lists = True
        elif record is None or isinstance(record, list | str):
            texts = [record] if isinstance(record, str) else record
            ids, candidates = self._by_usual_keys({"translations": texts}, where)
        elif isinstance(record, dict):
            read_object = self._by_named_keys if is_named else self._by_usual_keys
            ids, candidates = read_object(self._without_ignored(record), where)
        else:
            raise _no_text(record, where, self._use_field)
        if outer_id is not None:
            self.file.holds_lists = True
            ids = [outer_id] if ids[0] is None else ids
        if not candidates or any(text is None for text, _ in candidates):
            self.without_text[where] = None
        groups = [candidates] if len(ids) == 1 else [[candidate] for candidate in candidates]
        self.file.entries += [
            Entry(where, value, [_checked(text, values, where) for text, values in group if text is not None])
            for value, group in zip(ids, groups, strict=True)
        ]

    def _without_ignored(self, record: Object) -> Object:
        return {key: value for key, value in record.items() if key not in self._ignored}

    def _by_usual_keys(self, record: Object, where: str) -> tuple[list[Any], Candidates]:
        """The record's id and candidates, under the keys that are recognised by default."""
        named_ids = _flat_values(record, self._use_field.get(ID))
        has_text = _first_key(record, ("choices", *_LIST_KEYS, *TEXT_KEYS))
        response = record.get("response")
        body = response.get("body") if isinstance(response, dict) else None
        is_request = not has_text and (body is not None or {"custom_id", "response"} <= record.keys())
        if is_request:  # one line of a batch's output, with the response in its body
            name = {"custom_id": record["custom_id"]} if "custom_id" in record else {}
            record = (body if isinstance(body, dict) else {}) | name
            self.file.holds_lists = True
        self.file.is_sockeye |= "sentence_id" in record and all(
            _first_key(record, keys) for keys in (("translation", "translations"), ("score", "scores"))
        )
        has_failed = False
        if "choices" in record:
            candidates = self._choices(record, where)
        elif key := _first_key(record, _LIST_KEYS):
            candidates = self._candidate_list(record, key, where)
        elif _first_key(record, TEXT_KEYS) and (named_ids or _first_key(record, _ID_KEYS)):
            candidates = [self._candidate(record, where)]
        elif has_failed := is_request or bool(record.get("error")) or record.get("object") == "error":
            candidates = []
            self.file.holds_lists |= "custom_id" in record
            _drop_server_keys(record)
        else:
            raise _no_text(record, where, self._use_field)
        id_key = self._id_key(record)
        ids = named_ids[:1] if ID in self._use_field else [record[id_key]] if id_key else []
        self._require_named_id(ids, candidates, where)
        if not has_failed:
            self._note_unused(record.keys() - {*_outer_keys(record, id_key or "")}, record)
        return ids or [None], candidates

    def _by_named_keys(self, record: Object, where: str) -> tuple[list[Any], Candidates]:
        """The candidates under the keys that the user named, and one id for all or one for each."""
        text_key = self._use_field.get(TEXT) or _first_key(record, (*_LIST_KEYS, TEXT, *TEXT_KEYS)) or TEXT
        found = _values_at(record, text_key)
        if not found:
            # In a file with a key for each sentence, the user may have written `*` for that key.
            text_key = text_key.removeprefix("*.")
            found = _values_at(record, text_key)
        texts = [self._text(owner, item, where) for owner, value in found for item in _items_of(value)]
        self.file.holds_lists |= len(texts) > 1 or "custom_id" in record
        features = {name: key for name, key in self._use_field.items() if name not in (ID, TEXT)}
        columns = {name: _per_text(record, texts, key, where) for name, key in features.items() if texts}
        candidates: Candidates = [
            (text, self._features(owner, {name: column[position] for name, column in columns.items()}))
            for position, (owner, text) in enumerate(texts)
        ]
        id_key = self._id_key(record)
        ids = _flat_values(record, id_key)
        if id_key and len(ids) != 1 and texts:
            ids = _per_text(record, texts, id_key, where)
            ids = ids[:1] if ids.count(ids[0]) == len(ids) else ids
        self._require_named_id(ids, candidates, where)
        if texts:
            paths = [text_key, id_key or "", "features", *features.values()]
            outer = {key for path in paths for key in _outer_keys(record, path)}
            self._note_unused(record.keys() - outer, record)
            used = {path.rpartition(".")[2] for path in paths}
            for owner, _ in texts:
                if owner is not record:
                    self._note_unused({key for key in owner if type(owner[key]) is float} - used, owner)
        return (ids if texts else ids[:1]) or [None], candidates

    def _text(self, owner: Object, item: Any, where: str) -> _Found:
        """A key may lead to the text itself, or to an object that has it under a usual key."""
        if not isinstance(item, dict):
            return _Found(owner, item)
        if key := _first_key(item, (TEXT, *TEXT_KEYS)):
            return _Found(item, item[key])
        raise _no_text(owner, where, self._use_field)

    def _id_key(self, record: Object) -> str | None:
        key = self._use_field.get(ID) or _first_key(record, _ID_KEYS)
        if key:
            self.file.id_keys.add(key)
        return key

    def _require_named_id(self, ids: list[Any], candidates: Candidates, where: str) -> None:
        if ID in self._use_field and candidates and (not ids or ids[0] is None):
            raise InputError(f'{where}: the record has no "{self._use_field[ID]}" to identify its sentence')

    def _features(self, record: Object, others: Object) -> Any:
        features = record.get("features", {})
        if not isinstance(features, dict):
            return features
        kept = [name for name in features if not {name, f"features.{name}"} & set(self._ignored)]
        return {name: features[name] for name in kept} | others

    def _candidate(self, record: Any, where: str) -> tuple[Any, Any]:
        if not isinstance(record, dict):
            return record, {}
        key = _first_key(record, TEXT_KEYS if "sentence_id" in record else (TEXT, *TEXT_KEYS))
        if key is None:
            raise _no_text(record, where, self._use_field)
        text, features = record.pop(key), self._features(record, {})
        record.pop("features", None)
        if key == "translation" and "sentence_id" in record:  # Sockeye's record for a single translation
            record.pop("text", None)
            features = {UNLABELLED: record.pop("score")} if "score" in record else features
        return text, features

    def _candidate_list(self, record: Object, key: str, where: str) -> Candidates:
        """The candidates in record[key], with the scores that Sockeye lists beside them."""
        items, scores = record.pop(key), record.pop("scores", None)
        if items is None:
            return []
        self.file.holds_lists = True
        if not isinstance(items, list) or not (
            scores is None or (isinstance(scores, list) and len(items) == len(scores))
        ):
            raise InputError(f'{where}: "{key}" and "scores" must be lists of equal length')
        for repeat in _REPEATED_KEYS:
            record.pop(repeat, None)
        candidates = [self._candidate(item, where) for item in items]
        for item in items:
            if isinstance(item, dict):
                self._note_unused(item, item)
        if scores is not None:
            candidates = [
                (text, {**features, UNLABELLED: score} if isinstance(features, dict) else features)
                for (text, features), score in zip(candidates, scores, strict=True)
            ]
        if not candidates:  # treated like a blank source, whose translation is empty
            self.without_text[where] = None
        return candidates or [("", {})]

    def _choices(self, record: Object, where: str) -> Candidates:
        """The candidates of an OpenAI-style response. Each one's token scores sum to `logprob`."""
        self.file.holds_lists = True
        candidates: Candidates = []
        try:
            for choice in record.pop("choices") or ():
                text = choice.pop("message")["content"] if "message" in choice else choice.pop("text")
                features = {}
                if given := choice.pop("logprobs", None):
                    tokens = given.get("token_logprobs") or [
                        token["logprob"] for token in given.get("content") or ()
                    ]
                    features["logprob"] = sum(value for value in tokens if value is not None)
                filled = {key for key in choice if choice[key] is not None}
                self._note_unused(filled.difference(_CHOICE_KEYS), choice)
                candidates.append((text, features))
        except (AttributeError, KeyError, TypeError, OverflowError):
            raise InputError(
                f'{where}: each of "choices" must have a "text", or a "message" with "content"'
            ) from None
        _drop_server_keys(record)
        return candidates

    def _note_unused(self, keys: Collection[str], record: Object) -> None:
        self.unused.update({key: None for key in record if key in keys and key not in self._ignored})


def _first_key(record: Object, keys: Iterable[str]) -> str | None:
    return next((key for key in keys if key in record), None)


def _flat_values(record: Object, path: str | None) -> list[Any]:
    return [item for _, value in _values_at(record, path) for item in _items_of(value)] if path else []


def _drop_server_keys(record: Object) -> None:
    """A numeric id is kept. Any other, such as `chatcmpl-9x`, names the response and not the sentence."""
    for key in _SERVER_KEYS:
        if not (key == "id" and as_number(str(record.get(key))) is not None):
            record.pop(key, None)


def _is_keyed_by_id(document: Any, use_field: Mapping[str, str]) -> bool:
    """Whether the file is one object, with a key for each sentence: {"utt-1": {...}, "utt-2": {...}}."""
    if not isinstance(document, dict) or not document:
        return False
    if TEXT in use_field and not use_field[TEXT].startswith("*") and _outer_keys(document, use_field[TEXT]):
        return False
    return all(map(str.isdecimal, document)) or all(
        isinstance(record, dict | None) or (TEXT in use_field and isinstance(record, list))
        for record in document.values()
    )


def _per_text(record: Object, texts: list[_Found], key: str, where: str) -> list[Any]:
    """A value for each text: from the text's own object, from a list as long as the texts, or one for all."""
    if all(owner is not record and key in owner for owner, text in texts if text is not None):
        return [owner.get(key) for owner, _ in texts]
    values = [found.value for found in _values_at(record, key)]
    if len(values) == 1 and isinstance(values[0], list) and len(texts) > 1:
        values = values[0]
    elif len(values) == 1:
        return values * len(texts)
    if len(values) != len(texts):
        raise InputError(f'{where}: found {len(values)} values of "{key}" for {len(texts)} candidates')
    return values


def _no_text(record: Any, where: str, use_field: Mapping[str, str]) -> InputError:
    if _is_keyed_by_id(record, use_field):
        record = list(record.values())
    problem = 'expected an object with "id", "text" and "features"'
    if TEXT in use_field:
        problem = f'found no text under "{use_field[TEXT]}"'
    paths = dict.fromkeys(_paths_to_text(record))
    choices = f"; there is text under {abridged(paths, 10)}" if paths else ""
    return InputError(
        f"{where}: {problem}. To name other keys, pass {spelt('use_field', 'text=KEY')}, and likewise "
        f"id=KEY{choices}"
    )


def _checked(text: Any, features: Any, where: str) -> tuple[str, FeatureValues]:
    if not isinstance(text, str) or not isinstance(features, dict):
        raise InputError(f"{where}: the text must be a string and the features an object")
    if not text:  # Sockeye gives a blank source an infinite score
        features = {label: value for label, value in features.items() if value not in (math.inf, -math.inf)}
    return text, {
        label: [_number(value, label, where) for value in _items_of(values)]
        for label, values in features.items()
    }


def _number(value: Any, label: str, where: str) -> float:
    """Strings are accepted, since a tensor that is saved as JSON becomes one."""
    number = as_score(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not (
        isinstance(number, int | float) and abs(number) <= limits.FEATURE_VALUE
    ):
        raise InputError(
            f"{where}: {label} must be a finite number (at most {limits.FEATURE_VALUE:g}) or a list of "
            f"them, not {value!r:.60}"
        )
    return number


def _values_at(record: Object, path: str) -> list[_Found]:
    """Every value that the path leads to."""
    found = [_Found(record, record)]
    for step in _steps(record, path):
        found = [
            _Found(item, item[key])
            for _, value in found
            for item in _items_of(value)
            if isinstance(item, dict)
            for key in _matching_keys(item, step)
        ]
    return found


def _outer_keys(record: Object, path: str) -> list[str]:
    """The record's own keys that the path goes through."""
    return _matching_keys(record, _steps(record, path)[0])


def _items_of(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _paths_to_text(value: Any, above: tuple[str, ...] = ()) -> Iterator[str]:
    """For messages: each path that leads to a string, with numbered keys as one pattern."""
    for item in _items_of(value):
        if isinstance(item, str) and above:
            yield ".".join(above)
        elif isinstance(item, dict) and len(above) < _MAX_SUGGESTED_DEPTH:
            for key, inner in item.items():
                stem = key.rstrip("0123456789")
                yield from _paths_to_text(inner, (*above, key if stem == key else f"{stem}*"))


def _steps(record: Object, path: str) -> list[str]:
    return [path] if path in record else re.sub(r"\[\*?\]", "", path).removeprefix(".").split(".")


def _matching_keys(item: Object, step: str) -> list[str]:
    if step in item:
        return [step]
    return [key for key in item if fnmatchcase(key, step)] if "*" in step else []
