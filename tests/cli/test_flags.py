import subprocess
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pytest

from gasom.cli.main import build_parser
from gasom.cli.options import out_folder
from gasom.cli.show import forecast_command


@pytest.mark.parametrize(
    ("folder", "command"),
    [
        (PureWindowsPath("runs/mine"), r"gasom forecast runs\mine"),
        (PureWindowsPath("C:/R&D runs/a"), r'gasom forecast "C:\R&D runs\a"'),
        (PurePosixPath("my runs/$a"), "gasom forecast 'my runs/$a'"),
    ],
)
def test_the_next_command_is_quoted_for_its_shell(folder, command):
    assert forecast_command(folder, "ridge") == command


# As version 0.2 names them. A daily script may have such a name written in it.
@pytest.mark.parametrize(
    ("line", "digest"),
    [
        ("search --dataset nyiso --workers 2 --threads 2 --retry-failed --json", "fe35e7"),
        (
            "search --model auto --lead 14 --covariates a,b --start 2020-01-01 --keep-outliers",
            "5b5504",
        ),
        ("search --fitness f.py:loss --maximize --trials 9 --no-prune --param x=1", "39d061"),
        ("search --each --names id --places p.csv --value 2 --level 90 --with-size", "4b07bb"),
        ("compare --models ridge,ann --asynchronous --time-limit 5", "73d791"),
    ],
)
def test_a_command_keeps_its_default_run_folder(line, digest):
    assert out_folder(build_parser().parse_args(line.split()), "a").name == f"a-{digest}"


@pytest.mark.slow
def test_help_imports_no_numerical_library():
    code = "import sys, gasom.cli.main as m; m.build_parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
