"""Every public name at the top level of a released module can still be imported from that module.

names/released.txt lists them for both releases. names/without_meaning.txt lists the internal ones whose job
no longer exists.
"""

from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).with_name("names")


def test_every_released_name_is_still_in_its_module():
    released = dict(line.split(": ") for line in (FOLDER / "released.txt").read_text().splitlines())
    missing = [
        f"{module}.{name}"
        for module, names in released.items()
        for name in names.split()
        if not hasattr(import_module(module), name)
    ]
    assert missing == (FOLDER / "without_meaning.txt").read_text().split()


def test_an_old_path_gives_the_same_object_as_the_new_one():
    from tuning.tuner import tune

    from tuning.method import learn

    assert tune is import_module("mttune").tune
    assert learn is import_module("tuning.step").learn
