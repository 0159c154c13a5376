"""What the tests of the readers of lists share."""

import json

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
