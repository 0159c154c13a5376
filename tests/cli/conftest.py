"""Small files that the tests of several commands share."""

import pytest

LIST = """\
0 ||| a b c d ||| F= 1 G= 0 ||| 0 ||| 0-0
0 ||| a x ||| F= 0 G= 1 ||| 0 ||| 1-1
1 ||| e ||| F= 0 G= 2 ||| 0 ||| 2-2
1 ||| e f g h ||| F= 1 G= 0 ||| 0 ||| 3-3
"""
REFERENCE = "a b c d\ne f g h\n"


@pytest.fixture
def tiny(write):
    write("list", LIST)
    write("ref", REFERENCE)
    write("w", "F= 1\nG= 0\n")
