"""Each project of projects.txt is run, run again under another hash seed, and edited."""

import json
import os
import re
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import pytest

from gasom.usercode.identity import what_changed

HERE = Path(__file__).parent

PYTHON = "{}.{}".format(*sys.version_info)

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not hasattr(os, "fork"), reason="it forks")]


def parse(text):
    head, *files = re.split(r"^--- ", text, flags=re.MULTILINE)
    name, *facts = head.splitlines()
    facts = {"why": None, "needs": None} | dict(f.split(": ", 1) for f in facts)
    return SimpleNamespace(name=name, files=dict(file.split("\n", 1) for file in files), **facts)


def can_run(project):
    if project.needs == "python3.12":
        return sys.version_info >= (3, 12)
    return project.needs is None or find_spec(project.needs)


PROJECTS = [parse(text) for text in (HERE / "projects.txt").read_text("utf-8").split("\n=== ")[1:]]


def each(projects):
    absent = [pytest.mark.skip(reason="it needs another package or a newer Python")]
    cases = [pytest.param(p, id=p.name, marks=[] if can_run(p) else absent) for p in projects]
    return pytest.mark.parametrize("project", cases)


def write(project, folder, edited):
    for name, text in project.files.items():
        name, text = (re.sub("«(.*?)\\|(.*?)»", rf"\{1 + edited}", t) for t in (name, text))
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture(scope="module")
def launches(tmp_path_factory):
    root, projects = tmp_path_factory.mktemp("projects"), list(filter(can_run, PROJECTS))
    for project in projects:
        write(project, root / project.name, edited=False)
        write(project, root / "edited" / project.name, edited=True)
    answers = {}
    for seed, roles in ("1", ["user", "edited"]), ("2", ["worker", "again"]):
        runs = {
            (role, project.name): root / (role if role == "edited" else "") / project.name
            for role in roles
            for project in projects
        }
        arguments = [part for (role, _), folder in runs.items() for part in (role, folder)]
        command = [sys.executable, "-B", HERE / "launch.py", *arguments]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True)
        for (role, name), folder in runs.items():
            answers.setdefault(role, {})[name] = json.loads((folder / f"{role}.json").read_text())
    return SimpleNamespace(first=answers.pop("user"), **answers)


def answer(launch, project):
    if "error" in launch[project.name]:
        pytest.fail(launch[project.name]["error"], pytrace=False)
    return SimpleNamespace(**launch[project.name])


@each(PROJECTS)
def test_it_runs_as_a_direct_call_resumes_and_shows_an_edit(launches, project):
    first, again, edited = (
        answer(getattr(launches, n), project) for n in ("first", "again", "edited")
    )
    assert answer(launches.worker, project).value == first.value != edited.value
    assert first.notices == []
    assert first.digest == again.digest != edited.digest, what_changed(first.parts, again.parts)
    assert first.parts == again.parts != edited.parts
    if project.why:
        assert what_changed(first.parts, edited.parts) == project.why


@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_the_digests_that_a_release_stored_are_still_looked_for(launches, release):
    """A digest holds Python's bytecode and the libraries' versions, so only those alike compare."""
    stored = json.loads((HERE / "released" / "digests.json").read_text())[release].get(PYTHON, {})
    comparable = {
        name: sample["digest"]
        for name, sample in stored.items()
        if name in launches.first
        and all(version(library) == then for library, then in sample["libraries"].items())
    }
    if not comparable:
        pytest.skip(f"there are no samples for Python {PYTHON}")
    lost = [name for name in comparable if comparable[name] not in launches.first[name]["digests"]]
    assert lost == []
