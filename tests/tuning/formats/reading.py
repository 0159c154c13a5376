"""What the tests of the readers of lists share."""

import json

import numpy as np

from objectives.support.errors import collected_warnings
from tuning import ListOptions, read_lists
from tuning.reranking import best_texts


def json_lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def read(paths, **options):
    """The lists, and the notices as one text."""
    with collected_warnings() as notices:
        return read_lists(paths, ListOptions(**options)), "\n".join(notices)


def first_texts(paths, **options):
    """What `rerank` prints without weights, and the reader's notices."""
    lists, notices = read(paths, **options)
    with collected_warnings():
        return best_texts(lists, 0.0 * lists.sentences), notices


def rows_of(lists):
    """(sentence, text, the non-zero values by column name) for each candidate."""
    values = np.hstack((lists.features.dense, lists.features.sparse.toarray())).tolist()
    named = [
        {name: v for name, v in zip(lists.features.names.columns, row, strict=True) if v} for row in values
    ]
    return list(zip(lists.sentences.tolist(), lists.texts, named, strict=True))
