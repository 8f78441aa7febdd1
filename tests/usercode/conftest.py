import subprocess
import tarfile
from pathlib import Path

import pytest

RELEASE = "95e14cb"


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """A folder from which release 0.1.0 can be imported."""
    folder, checkout = tmp_path_factory.mktemp("released"), Path(__file__).parents[2]
    command = ["git", "-C", checkout, "archive", "-o", folder / "release.tar", RELEASE, "gasom"]
    try:
        subprocess.run(command, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("the release is not in this checkout's history")
    with tarfile.open(folder / "release.tar") as archive:
        archive.extractall(folder, filter="data")
    return folder
