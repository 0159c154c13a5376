import bz2
import gzip
import lzma
import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import InputError, References, read_lines
from objectives.support import limits
from objectives.text import reading
from objectives.text.scores import read_numbers
from objectives.text.texts import Texts
from objectives.text.writing import atomic_file, write_lines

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


@pytest.mark.parametrize(
    "names", [("ref0", "ref1"), ("ref.ref0", "ref.ref1"), ("ref.0", "ref.1"), ("ref0.gz", "ref1.gz")]
)
def test_a_stem_finds_its_references(write, names):
    write(names[0], "a\nb\n\n\n")
    write(names[1], "c\n \n")
    references = References.from_files("ref")
    assert [references[0], references[1], len(references)] == [["a", "c"], ["b"], 2]


def test_references_of_different_lengths_are_refused(write):
    with pytest.raises(InputError, match="r1 has 2 lines but r2 has 1"):
        References.from_files(write("r1", "a\nb\n"), write("r2", "a\n"))


@pytest.mark.parametrize("bad", ["nan", "inf", "", "1,5", "1_0", "1 2"])
def test_a_file_of_numbers_holds_only_numbers(write, bad):
    assert read_numbers(write("good", "1\n−2.5e1 \n\n")).tolist() == [1, -25]
    with pytest.raises(InputError, match="bad, line 2"):
        read_numbers(write("bad", f"1\n{bad}\n3\n"))


@given(st.lists(st.text("ab \t\r\xa0é", max_size=8), max_size=6))
def test_words_get_equal_ids_exactly_when_they_are_equal(lines):
    texts = Texts.of(lines)
    words, tokens = [line.encode().split() for line in lines], texts.words()
    flat = [word for line in words for word in line]
    assert (list(texts), tokens.lengths.tolist()) == (lines, list(map(len, words)))
    assert len(set(zip(flat, tokens.ids.tolist(), strict=True))) == len(set(flat)) == len(set(tokens.ids))
