"""The manual against the code: guides run, and the reference is complete."""

import inspect
import re
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest

import gasom
from gasom.cli.main import COMMANDS, build_parser

ROOT = Path(__file__).parent.parent
README = ROOT / "README.md"
GUIDES = sorted((ROOT / "docs/guides").glob("*.md"))
PAGES = [README, ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
NAMES = [*gasom.__all__, "OptunaSampler"]


def text_of(*pages):
    return "\n".join(page.read_text(encoding="utf-8") for page in pages)


REFERENCE = text_of(*(ROOT / "docs/reference").glob("*.md"))


def flags():
    parser = build_parser()
    commands = parser._subparsers._group_actions[0].choices.values()
    return {flag for each in (parser, *commands) for flag in each._option_string_actions}


@pytest.mark.slow
@pytest.mark.parametrize("page", [README, *GUIDES], ids=lambda page: page.name)
def test_a_guide_runs_as_written(page, command, series):
    series(45).to_csv("load.csv")
    long = pd.concat({"north": series(45), "south": series(45, 1)}, names=["unique_id", "ds"])
    long.rename("y").to_csv("meters.csv")
    blocks = re.findall(r"^```(python|sh)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)
    assert blocks
    for library in re.findall(r"^import (\w+)", text_of(page), re.MULTILINE):
        pytest.importorskip(library)
    notebook = {"__name__": "guide"}
    for language, code in blocks:
        if language == "sh":
            for line in code.splitlines():
                done = command(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, done.err
        elif named := re.match(r"# (\w+\.py)\n", code):
            Path(named[1]).write_text(code)
        else:
            Path("block.py").write_text(code)
            notebook = runpy.run_path("block.py", notebook)


def test_the_reference_has_every_name_keyword_and_flag():
    quoted = " ".join(re.findall(r"`+([^`]+)`+", REFERENCE))
    words = set(re.findall(r"--[\w-]+|\w+", quoted))
    words |= {word.strip("-").replace("-", "_") for word in words}  # a flag's keyword
    wanted = {*NAMES, *COMMANDS, *flags()} - {"-h"}
    for name in gasom.__all__:
        public = getattr(gasom, name)
        if inspect.isfunction(public) or name in ("GASearchCV", "Int", "Float", "Choice"):
            wanted |= set(inspect.signature(public).parameters)
    assert sorted(wanted - words) == []


def test_the_manual_has_no_name_or_flag_that_the_code_lacks():
    manual = re.sub("#SBATCH.*", "", text_of(README, *GUIDES)) + REFERENCE
    assert set(re.findall(r"\bgasom\.(\w+)", manual)) - {"search", *NAMES} == set()
    assert set(re.findall(r"(?<![\w|-])--[a-z][\w-]*", manual)) - flags() == set()


def test_every_page_is_short_and_can_be_reached_from_the_readme():
    limits = {page: 1000 if page in (README, *GUIDES) else 3000 for page in PAGES}
    assert [page.name for page in PAGES if len(text_of(page).split()) > limits[page]] == []
    index = ROOT / "docs/reference/index.md"
    linked = {
        (page.parent / target).resolve()
        for page in (README, index)
        for target in re.findall(r"\]\(([^)#]*)", text_of(page))
    }
    assert [page.name for page in PAGES[1:] if page not in linked] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(path).lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
