import shutil
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from gasom.usercode.plugins import load_plugin

SAMPLES = Path(__file__).parent / "released"
LIBRARIES = {"numpy": "2.4.6", "pandas": "3.1.2", "scikit-learn": "1.9.1"}


@pytest.mark.slow
@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11) or any(version(name) != at for name, at in LIBRARIES.items()),
    reason=f"the samples' digests hold Python 3.11 and {LIBRARIES}",
)
@pytest.mark.parametrize("release", ["0.1", "0.2"])
def test_the_trials_that_a_release_stored_are_reused(release):
    shutil.copytree(SAMPLES / release, "cache")
    shutil.copy(SAMPLES / "searches.py", ".")
    assert load_plugin("searches.py:search")("cache") == [0, 0]
