"""When a kernel is loaded from the disk, and when it is compiled again."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True, **options)


SMALL_KERNEL = """
from objectives.support.kernels import kernel

@kernel
def twice(number):
    return 2 * number

print(twice(21), "loaded" if twice.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run_kernel(tmp_path):
    (tmp_path / "small.py").write_text(SMALL_KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(ROOT)}
    return lambda first="": python("-c", f"{first}\nimport small", cwd=tmp_path, env=environment).stdout


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"], ids=["index", "machine code"])
def test_an_empty_or_unwritable_file_in_the_cache_is_a_miss(run_kernel, tmp_path, pattern):
    run_kernel()
    (file,) = tmp_path.rglob(pattern)
    file.write_bytes(b"")
    assert [run_kernel(), run_kernel()] == ["42 compiled\n", "42 loaded\n"]
    file.unlink()
    file.mkdir()  # not even root can read or replace it
    assert run_kernel() == "42 compiled\n"


def test_two_processes_never_write_code_for_different_types_to_one_file(run_kernel, tmp_path):
    run_kernel()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()  # as if the second process had read the index before the first one wrote it
    (tmp_path / "small.py").write_text(SMALL_KERNEL.replace("21", "21.0"))
    assert run_kernel() == "42.0 compiled\n"
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_kernels_run_without_numbas_private_names(run_kernel):
    # They are hidden only from our code, since numba itself needs them.
    hide = """
import builtins
real = builtins.__import__
def hiding(name, names=None, *rest, **options):
    if name.startswith("numba.core") and (names or {}).get("__name__", "").startswith("objectives"):
        raise ImportError(name)
    return real(name, names, *rest, **options)
builtins.__import__ = hiding
"""
    assert run_kernel(hide) == "42 compiled\n"
