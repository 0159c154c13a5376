"""Lists in tables."""

import pytest

from objectives import InputError, InputWarning
from tests.tuning.formats.reading import rows_of
from tuning import read_lists


def test_a_table_may_have_a_long_title(write):
    table = "a line of the title\n" * 52 + "id,text,p\n0,a,1\n"
    assert rows_of(read_lists(write("list", table))) == [(0, "a", {"p": 1})]
    with pytest.raises(InputError, match="line 55"):
        read_lists(write("list", table + "-1,b,2\n"))
    with pytest.raises(InputError, match="Shorten any longer title"):
        read_lists(write("list", "more\n" * 200 + table))


def test_a_row_of_totals_is_no_candidate(write):
    with pytest.warns(InputWarning, match="row of totals"):
        assert len(read_lists(write("list", "id,text,p\n0,a,1\n1,b,2\nTotal,,3\n"))) == 2
    assert len(read_lists(write("list", "text,id,p\na,0,1\nTotal,1,2\n"))) == 2


def test_a_table_may_be_in_a_code_fence(write):
    assert rows_of(read_lists(write("list", "```csv\nid,text,p\n0,a,1\n```\n"))) == [(0, "a", {"p": 1})]
