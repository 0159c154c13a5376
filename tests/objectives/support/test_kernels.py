"""The cache of compiled kernels."""

import shutil
import subprocess
import sys
from pathlib import Path

import objectives


def test_compiled_code_does_not_outlive_a_change_in_what_it_calls(write):
    shutil.copytree(
        Path(objectives.__file__).parent / "support",
        "objectives/support",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    write("objectives/__init__.py", "")
    opening = "from objectives.support.kernels import kernel\n"
    write(
        "objectives/outer.py",
        opening + "from objectives.inner import inner\n@kernel\ndef outer():\n    return inner()\n",
    )
    for value in (1, 22):
        write("objectives/inner.py", opening + f"@kernel\ndef inner():\n    return {value}\n")
        code = "from objectives.outer import outer; print(outer())"
        assert (
            subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
            == f"{value}\n"
        )
