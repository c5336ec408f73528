"""The manual's examples are run, and its links followed."""

import re
import shlex
from pathlib import Path

import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros import vehicles
from jmls_mpc_ros.cli.main import _parser
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.simulation.summary import summarise
from jmls_mpc_ros.vehicles.kinds import kinds
from scripts.key_reference import SECTIONS, with_reference
from support.cli import jmls_mpc

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    """Commands on a page's own files are run. The others take minutes, and are only parsed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    names = {}  # a page's examples may build on each other
    for code in blocks(page, "python"):
        exec(code, names)
    files = {
        match[1]: text
        for text in blocks(page, "yaml")
        if (match := re.match(r"# (\S+\.yaml)\n", text))
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    for words in (
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("jmls-mpc ")
    ):
        assert _parser().parse_args(words).run
        if words[0] == "sim" and words[1] in files:
            scenario = jm.load_scenario(tmp_path / words[1])
            assert summarise(scenario, simulate(scenario))["safe"]
        elif len(words) > 1 and words[1] in files:
            result = jmls_mpc(*words, cwd=tmp_path)
            assert result.returncode == 0, result.stderr


@each_page
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [
                re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings
            ]


def test_the_key_reference_is_what_the_schema_gives():
    page = (CHECKOUT / "docs/scenarios.md").read_text()
    assert page == with_reference(page), "run: make docs"


def test_every_key_has_a_row_or_a_table():
    titles = " ".join(title for title, _ in SECTIONS)
    for _, section in SECTIONS:
        for name, field in section.model_fields.items():
            assert field.description or re.search(rf"[`.]{name}(\[\])?`", titles), name


def test_a_vehicle_is_added_by_its_folder_alone(tmp_path, monkeypatch):
    page = CHECKOUT / "docs/architecture.md"
    (tmp_path / "sled").mkdir()
    (tmp_path / "sled/__init__.py").write_text(*blocks(page, "python"))
    (tmp_path / "sled.yaml").write_text(*blocks(page, "yaml"))
    monkeypatch.setattr(vehicles, "__path__", [*vehicles.__path__, str(tmp_path)])
    kinds.cache_clear()
    try:
        scenario = jm.load_scenario(tmp_path / "sled.yaml")
        summary = summarise(scenario, simulate(scenario))
    finally:
        kinds.cache_clear()
    assert summary["safe"]
    assert summary["detections"][-1]["mode"] == "left_failed"
    assert summary["final_error"] < 0.05
