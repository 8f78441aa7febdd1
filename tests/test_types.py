"""What a type checker makes of a user's script."""

import doctest
import inspect
import re
import subprocess
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest

import gasom

SCRIPT = """\
import gasom

space = {"x": gasom.Float(0, 1), "n": gasom.Int(1, 9, step=2), "k": gasom.Choice(["a", "b"])}
result = gasom.minimize(lambda p: p["x"], space, trials=3, name="mine")
number: int = gasom.maximize(function=len, space=space, start_from=result).best.number
run = gasom.tune(gasom.load("a.csv", holidays="FR"), "ridge", lead=14, start_from=gasom.read("a"))
gasom.forecast(run, level=90)
study = gasom.Study(space, name="lab", maximize=True)
study.tell(study.ask(), 0.5).params
gasom.Study(space, workers=2)  # slip
gasom.minimise(len, space)  # slip
gasom.minimize(len, space, generatoins=3)  # slip
gasom.minimize(len, space, trials="many")  # slip
gasom.tune("a.csv", generatoins=3)  # slip
gasom.compare("a.csv", ["ridge"], n_jobs=3)  # slip
gasom.tune_each("a.csv", generatoins=3)  # slip
gasom.forecast(run, holiday="FR")  # slip
result.bset  # slip
run.tset  # slip
"""


@pytest.mark.slow
def test_mypy_finds_the_slips_and_nothing_else():
    pytest.importorskip("mypy", reason="needs the lint extra")
    Path("script.py").write_text(SCRIPT)
    # Following gasom alone takes seconds, where its libraries would take a minute.
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {Path(gasom.__file__).parent.parent}\nno_site_packages = True\n"
        "follow_imports = silent\nignore_missing_imports = True\n"
    )
    found = subprocess.run(
        [sys.executable, "-m", "mypy", "script.py"], capture_output=True, text=True
    )
    flagged = {int(line) for line in re.findall(r"script.py:(\d+): error", found.stdout)}
    slips = {n for n, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# slip")}
    assert flagged == slips, found.stdout


@pytest.mark.slow
@pytest.mark.parametrize("name", gasom.__all__)
def test_no_public_function_hides_its_keywords(name):
    public = getattr(gasom, name)
    assert public.__name__ == name
    if inspect.isfunction(public):
        parameters = inspect.signature(public).parameters.values()
        assert all(p.kind is not p.VAR_KEYWORD and p.annotation is not p.empty for p in parameters)


@pytest.mark.slow
def test_importing_gasom_loads_no_library():
    code = "import sys, gasom; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("public", [gasom.minimize, gasom.maximize, gasom.Study])
def test_help_explains_every_parameter_and_its_example_holds(public):
    text = inspect.getdoc(public)
    for name in inspect.signature(public).parameters:
        assert re.search(rf"^    {name}: \S", text, re.MULTILINE), name
    here = SimpleNamespace(**{name: getattr(gasom, name) for name in ("Float", "Int", "Study")})
    here.minimize, here.maximize = (partial(f, workers=0) for f in (gasom.minimize, gasom.maximize))
    example = doctest.DocTestParser().get_doctest(text, {"gasom": here}, "help", None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed
