import bz2
import gzip
import lzma

import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, read_lines
from objectives.support import limits
from objectives.text import reading

TEXT = "café au lait\n\n日本 語\nlast\n"
LINES = ["café au lait", "", "日本 語", "last"]
SAVED = {
    "bom": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "big-endian with crlf": TEXT.replace("\n", "\r\n").encode("utf-16-be"),
    "utf-32": TEXT.encode("utf-32"),
    "crlf": TEXT.replace("\n", "\r\n").encode(),
    "cr": TEXT.replace("\n", "\r").encode(),
    "no final newline": TEXT[:-1].encode(),
    "joined marked files": "café au lait\n\n".encode("utf-8-sig") + "日本 語\nlast\n".encode("utf-8-sig"),
    "gzip": gzip.compress(TEXT.encode()),
    "two gzip members": gzip.compress(TEXT[:5].encode()) + gzip.compress(TEXT[5:].encode()),
    "xz of utf-16": lzma.compress(TEXT.encode("utf-16")),
    "bzip2": bz2.compress(TEXT.encode()),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("name", ["données d'été.txt", "wrong.gz"])
def test_a_file_reads_the_same_however_it_was_saved(write, form, name):
    assert read_lines(write(name, SAVED[form])) == LINES


@pytest.mark.parametrize("inside", ["\r", "\u2028", "\x85", "\x0c"])
def test_only_a_real_line_end_breaks_a_line(write, inside):
    assert read_lines(write("f", f"a{inside}b\nc\n")) == [f"a{inside}b", "c"]


@given(st.lists(st.text("ab é", max_size=30), min_size=1, max_size=30), st.sampled_from(["\n", "\r\n"]))
def test_chunk_boundaries_change_nothing(write, monkeypatch, lines, line_end):
    monkeypatch.setattr(reading, "_CHUNK_BYTES", 64)
    path = write("f", "".join(line + line_end for line in lines))
    assert [pair for chunk in reading.read_chunks(path) for pair in chunk.numbered_lines()] == list(
        enumerate(lines, 1)
    )


def test_a_legacy_code_page_is_named_not_guessed(write):
    path = write("old.txt", "fine\ncafé\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"old.txt, line 2: .*encoding='cp1252'"):
        read_lines(path)
    assert read_lines(path, "cp1252") == ["fine", "café"]
    assert read_lines(write("new.txt", "café\n"), "cp1252") == ["café"]
    with pytest.raises(InputError, match="unknown encoding"):
        read_lines(path, "klingon")


@pytest.mark.parametrize("compress", [gzip.compress, lzma.compress, bz2.compress])
def test_a_stream_cut_short_names_file_and_line(write, compress):
    packed = compress("".join(f"line {n}\n" for n in range(5000)).encode())
    with pytest.raises(InputError, match=r"cut, line \d+: .*cut short"):
        read_lines(write("cut", packed[: len(packed) // 2]))


def test_binary_files_and_endless_lines_are_refused(write):
    with pytest.raises(InputError, match="not text"):
        read_lines(write("binary", bytes(range(128)) * 3))
    with pytest.raises(InputError, match=r"line 2: .*limit"):
        read_lines(write("long", b"a\n" + b"x" * (limits.LINE_BYTES + 1)))
