import gzip
import os
from pathlib import Path

import pytest

from objectives.support.files import atomic_file, write_lines


def test_a_failed_write_leaves_the_old_file_and_no_other(write):
    def interrupted():
        with atomic_file("out") as file:
            file.write(b"half")
            raise KeyboardInterrupt

    write("out", "old\n")
    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("out", "old\n")]


def test_writing_keeps_links_and_modes_and_compresses_by_suffix(write):
    Path(write("real", "")).chmod(0o640)
    Path("link").symlink_to("real")
    write_lines("link", ["new"])
    assert Path("link").is_symlink()
    assert (Path("real").read_text(), os.stat("real").st_mode & 0o777) == ("new\n", 0o640)  # noqa: PTH116
    write_lines("packed.gz", ["new"])
    assert gzip.decompress(Path("packed.gz").read_bytes()) == b"new\n"
