"""The HTML page, in a browser, and the figures beside it."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from experiments import Significance, compare
from experiments.reports.page import judging_sections
from objectives.metrics.given import Given

NASTY = "<script>document.title='broken'<img src=x onerror=alert(1)>$\\frac$_&%"
# Run by the test's copy of the page, which has the page's ban on scripts taken out.
PROBE = """<script>addEventListener("load", () => {
  const cells = [...document.querySelectorAll("td.words")];
  const direction = text => getComputedStyle(cells.find(cell => cell.textContent.includes(text))).direction;
  const marks = [...document.querySelectorAll(".legend .w")].map(w => getComputedStyle(w, "::after").content);
  document.body.dataset.probe = [
    document.title, document.scripts.length, [...document.images].every(image => image.naturalWidth > 0),
    document.images.length, direction("שלום"), direction("天气"), new Set(marks).size,
    cells.some(cell => cell.textContent.includes("<script>")),
    document.documentElement.scrollWidth <= innerWidth,
  ].join("|");
});</script>"""


@pytest.fixture
def awkward(write):
    write("ref.txt", "שלום עולם יפה מאוד היום\n今天 天气 很 好 啊\n<script> alert(1) </script> is text\n")
    return [
        write(f"{NASTY}.txt", "שלום יפה עולם היום\n今天 天气 不错\n<script> alert(2) </script>\n"),
        write("系统.txt", Path("ref.txt").read_text()),
    ]


@pytest.mark.parametrize(
    ("command", "title"), [("compare", "Comparison of systems"), ("errors", "Error analysis")]
)
def test_the_page_in_a_browser(mttune, awkward, write, tmp_path, command, title):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not browser:
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("install Chromium")
    mttune(command, *awkward, "-r", "ref.txt", "--tokenize", "none", "--report", "report.html")
    page = Path("report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    write("probed.html", re.sub(r'<meta http-equiv="Content-Security[^>]*>', PROBE, page))
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
    ]
    flags += [
        "--disable-component-update",
        "--disable-sync",
        f"--user-data-dir={tmp_path / 'profile'}",
        "--window-size=1200,900",
    ]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    shown = subprocess.run(
        [browser, *flags, "--dump-dom", (tmp_path / "probed.html").as_uri()],
        capture_output=True,
        text=True,
        check=True,
        timeout=120,
    )
    assert re.search(r'data-probe="([^"]*)"', shown.stdout)[1] == f"{title}|1|true|5|rtl|ltr|6|true|true"


def test_one_system_gets_a_report_too(mttune, awkward):
    mttune("errors", awkward[0], "-r", "ref.txt", "--report", "report.html")
    assert "Segments with most errors" in Path("report.html").read_text()


def test_compare_writes_its_figures(mttune, awkward):
    mttune("compare", *awkward, "-r", "ref.txt", "--figures", "out")
    assert {path.name for path in Path("out").iterdir()} == {
        f"{name}-bleu.{kind}"
        for name in ("clusters", "p-values", "distributions")
        for kind in ("png", "pdf", "svg")
    }


def test_a_report_on_twelve_systems_of_3000_segments_is_small(mttune, data):
    folder = data / "wmt12-es-en"
    mttune("compare", *folder.glob("systems/*.txt"), "-r", folder / "ref.txt", "--report", "report.html")
    assert 100_000 < Path("report.html").stat().st_size < 5_000_000


def test_a_comparison_opens_with_its_verdict_and_has_clusters_only_for_many_systems():
    scores = {"old": [1.0, 2.0] * 10, "same": [2.0, 1.0] * 10, "new": [2.0, 4.0] * 10, "bad": [9.0, 9.0] * 10}

    def sections(names, **settings):
        chosen = {name: scores[name] for name in names}
        return judging_sections(compare(chosen, None, Given("x", False), Significance(**settings)), {})

    verdict, _, pairs = sections(["new", "old"])
    assert verdict.points["x"].startswith("old is significantly better than new. old minus new is -1.5000, ")
    assert [table.title for table in pairs.tables] == ["Pairwise tests"]
    assert not any(caption.startswith("Every pair") for caption in pairs.figures)
    assert "no significant difference between old and same" in sections(["old", "same"])[0].points["x"]

    verdict, _, pairs = sections(scores, baseline="new")
    assert verdict.points["x"].startswith(
        "old, same are significantly better than new. new is significantly better than bad. "
        "old minus new is -1.5000, "
    )
    assert [table.title for table in pairs.tables] == ["Clusters by x"]
    assert any(caption.startswith("Every pair") for caption in pairs.figures)
