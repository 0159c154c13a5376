"""What 2dfa723 added keeps working. Its JSON file was made by additions.py."""

import json
from pathlib import Path

import pytest

import mttune
from tests.released import additions, surface
from tests.released.test_surface import lost

RELEASED = json.loads(Path(__file__).with_name("2dfa723.json").read_text())["additions"]


@pytest.mark.filterwarnings("ignore::objectives.InputWarning")
@pytest.mark.parametrize("part", RELEASED)
def test_every_added_name_and_key_is_still_there(part, write):
    assert lost(RELEASED[part], additions.described()[part]) == {}


def test_mttune_gives_the_same_objects_as_the_three_packages():
    for name, value in surface.public_names().items():
        if (short := name.partition(".")[2]) in RELEASED["names"]["mttune"]:
            assert getattr(mttune, short) is value
