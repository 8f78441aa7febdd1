"""Each project of projects.txt is run, run again under another hash seed, and edited."""

import json
import os
import re
import shutil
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


def launch(role, projects, root, **environment):
    folders = {project.name: root / project.name for project in projects if can_run(project)}
    for project in filter(can_run, projects if role != "worker" else []):
        shutil.rmtree(root / project.name, ignore_errors=True)
        for name, text in project.files.items():
            name, text = (
                re.sub("«(.*?)\\|(.*?)»", rf"\{1 + (role == 'edited')}", t) for t in (name, text)
            )
            (root / project.name / name).parent.mkdir(parents=True, exist_ok=True)
            (root / project.name / name).write_text(text)
    command = [sys.executable, "-B", HERE / "launch.py", role, *folders.values()]
    subprocess.run(command, env=os.environ | environment, check=True)
    return {name: json.loads((at / f"{role}.json").read_text()) for name, at in folders.items()}


@pytest.fixture(scope="module")
def launches(tmp_path_factory):
    root = tmp_path_factory.mktemp("projects")
    return SimpleNamespace(
        first=launch("user", PROJECTS, root, PYTHONHASHSEED="1"),
        worker=launch("worker", PROJECTS, root, PYTHONHASHSEED="2"),
        again=launch("again", PROJECTS, root, PYTHONHASHSEED="2"),
        edited=launch("edited", PROJECTS, root),
    )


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
