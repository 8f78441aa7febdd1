"""Keeping what a download read as, because parsing its thousands of files takes many seconds."""

import io
import json
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from gasom.data.reading.reader import read_files
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, Options, Readings
from gasom.errors import GasomError
from gasom.files import write_atomically


def read_remembered(paths: list[Path], options: Options, diagnostics: Diagnostics) -> Readings:
    """Read files of one folder, unless they, the options and the reader are as they last were."""
    memo = paths[0].with_name(".readings.npz")
    inputs = [*paths, *sorted(Path(__file__).parents[1].rglob("*.py"))]
    key = repr([options, *((p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in inputs)])
    readings, own = _recall(memo, key) or _read(paths, options, memo, key)
    diagnostics.notes += own.notes
    diagnostics.repairs += own.repairs
    return readings


def _recall(memo: Path, key: str) -> tuple[Readings, Diagnostics] | None:
    damage = (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile)
    with suppress(*damage), memo.open("rb") as file, np.load(file) as saved:
        about = json.loads(saved["about"].tobytes())
        if about["key"] == key:
            diagnostics = Diagnostics(about["notes"])
            diagnostics.repairs.update(about["repairs"])
            covariates = dict(zip(about["covariates"], saved["covariates"], strict=True))
            return Readings(
                saved["times"], saved["load"], covariates, about["is_energy"]
            ), diagnostics
    return None


def _read(
    paths: list[Path], options: Options, memo: Path, key: str
) -> tuple[Readings, Diagnostics]:
    diagnostics = Diagnostics()
    unpacker = Unpacker(diagnostics)
    readings = read_files(
        (file for path in paths for file in unpacker.path(path)), options, diagnostics
    )
    about = {
        "key": key,
        "notes": diagnostics.notes,
        "repairs": diagnostics.repairs,
        "covariates": list(readings.covariates),
        "is_energy": readings.is_energy,
    }
    content = io.BytesIO()
    np.savez(
        content,
        about=np.frombuffer(json.dumps(about).encode(), np.uint8),
        times=readings.times,
        load=readings.load,
        covariates=np.array(list(readings.covariates.values())),
    )
    with suppress(GasomError):  # a read-only folder only costs time
        write_atomically(memo, content.getvalue())
    return readings, diagnostics
