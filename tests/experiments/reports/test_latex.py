"""LaTeX tables, compiled on a page like ACL's: 11 pt Times, in two columns of 7.7 cm that span 16 cm."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from experiments.reports.result_tables import tables
from experiments.reports.table import Table
from tests.experiments.harness.studies import run_on, stop_drawing

PAGE = r"""\documentclass[11pt,a4paper,twocolumn]{article}
\usepackage[textwidth=16cm,textheight=24.7cm,columnsep=0.6cm]{geometry}
\usepackage[T1]{fontenc}
\usepackage{times,booktabs}
\begin{document}
%s
\end{document}
"""
SPECIAL = r"[R&D]_100% $x^2$ #1 {a} ~b \end{table} <c>|d--e*"
LONG = "pro:bp-smoothed,grounded:threshold=0:acceptance=random:max_length_gap=10:interpolation=0.5"


@pytest.fixture
def assert_fits(tmp_path):
    if not shutil.which("pdflatex"):
        assert not os.environ.get("CI"), "CI must install TeX Live"
        pytest.skip("needs pdflatex: install texlive-latex-recommended and texlive-fonts-recommended")

    def check(source):
        (tmp_path / "paper.tex").write_text(PAGE % source)
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
        log = (tmp_path / "paper.log").read_text(errors="replace")
        assert re.findall(r"^(?:!|Overfull|LaTeX Warning: Float too large).*", log, re.MULTILINE) == []
        assert done.returncode == 0

    return check


def test_a_studys_tables_fit_the_page(mttune, write, monkeypatch, assert_fits):
    stop_drawing(monkeypatch)
    results = run_on(
        {"name": SPECIAL, "sentences": 20, "published": "nist"},
        {},
        *({"name": name, "objective": "unclipped"} for name in (SPECIAL, LONG, "W" * 70)),
        seeds=[1, 2],
        loop={"iterations": 1, "k": 5},
    )
    printed = mttune("report", "out", "--table", "latex", "--details").out
    assert r"\multicolumn{3}{c}{paper}" in printed
    assert_fits(printed + Path("out/tables.tex").read_text() + tables(results, "test_bleu,sd").as_latex())


def test_the_other_commands_tables_fit_the_page(mttune, sample, write, assert_fits):
    mttune("rerank", "test.nbest.gz", "-w", "start.weights", "-o", "old.txt")
    lines = Path("old.txt").read_text().splitlines()
    names = ["old", "R&D_50%", LONG]
    for words, name in enumerate(names):
        write(f"{name}.txt", "".join(" ".join(line.split()[words:]) + "\n" for line in lines))
    ratings = (
        f"{name}\t{line}\t{line % 5 - words}\n"
        for words, name in enumerate(names)
        for line in range(len(lines))
    )
    write("ratings.tsv", "system\tsegment\tscore\n" + "".join(ratings))
    systems = [*(f"{name}.txt" for name in names), "-r", "test"]
    resampled = [*systems, "-m", "bleu", "-m", "chrf", "-m", "nist", "--samples", 200]
    commands = [
        ["score", *systems, "--segments"],
        ["compare", *resampled, "--sweep"],
        ["agreement", *resampled, "--ratings", "ratings.tsv"],
        ["errors", *systems, "--combinations"],
        ["tune", *sample, "-o", "w", "--optimizer", "regression"],
    ]
    assert_fits("\\clearpage\n".join(mttune(*command, "--table", "latex").out for command in commands))


def test_a_table_fits_at_every_width_and_takes_one_column_when_it_can(assert_fits):
    numbers = ["-10.25*", "[-10.25, +3.50]"]
    made = [
        Table("t", ["name", *["test BLEU", "interval"] * pairs], [[name[:length], *numbers * pairs]] * 2)
        for name in (LONG, "MW@m" * 20)
        for length in range(4, 80, 5)
        for pairs in (1, 3, 7)
    ]
    assert made[0].as_latex().startswith("\\begin{table}\n")
    assert made[1].as_latex().startswith("\\begin{table*}\n")
    assert made[2].as_latex().count("$-$10.25") == 2 * 14  # no cell is lost when the columns are divided
    assert_fits("\\clearpage\n".join(table.as_latex() for table in made))
