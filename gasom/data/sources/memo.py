"""Storing the readings of a download, because parsing its thousands of files takes many seconds."""

import io
import json
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from gasom.data.options import ReadOptions
from gasom.data.reading.reader import read_files
from gasom.data.reading.unpack import Unpacker
from gasom.data.readings import Diagnostics, Readings
from gasom.errors import GasomError
from gasom.files import write_atomically
from gasom.notices import Notice


def read_remembered(paths: list[Path], options: ReadOptions, diagnostics: Diagnostics) -> Readings:
    """Read files of one folder, unless they, the options and the reader are as they last were."""
    memo = paths[0].with_name(".readings.npz")
    inputs = [*paths, *sorted(Path(__file__).parents[1].rglob("*.py"))]
    key = repr([options, *((p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in inputs)])
    readings, own = _recall(memo, key) or _read(paths, options, memo, key)
    diagnostics.notes += own.notes
    diagnostics.repairs += own.repairs
    diagnostics.warnings += own.warnings
    return readings


def _recall(memo: Path, key: str) -> tuple[Readings, Diagnostics] | None:
    damage = (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile)
    with suppress(*damage), memo.open("rb") as file, np.load(file) as saved:
        about = json.loads(saved["about"].tobytes())
        if about["key"] == key:
            warnings = [Notice(*warning) for warning in about["warnings"]]
            diagnostics = Diagnostics(about["notes"], Counter(about["repairs"]), warnings)
            arrays = {name: saved[name] for name in about["arrays"]}
            covariates = dict(zip(about["covariates"], saved["covariates"], strict=True))
            return Readings(**arrays, **about["others"], covariates=covariates), diagnostics
    return None


def _read(
    paths: list[Path], options: ReadOptions, memo: Path, key: str
) -> tuple[Readings, Diagnostics]:
    diagnostics = Diagnostics()
    unpacker = Unpacker(diagnostics)
    files = (file for path in paths for file in unpacker.path(path))
    readings = read_files(files, options, diagnostics)
    parts = {name: part for name, part in vars(readings).items() if name != "covariates"}
    arrays: Any = {name: part for name, part in parts.items() if isinstance(part, np.ndarray)}
    about = {
        "key": key,
        "notes": diagnostics.notes,
        "repairs": diagnostics.repairs,
        "warnings": [(warning.kind, warning.text) for warning in diagnostics.warnings],
        "covariates": list(readings.covariates),
        "arrays": list(arrays),
        "others": {name: part for name, part in parts.items() if name not in arrays},
    }
    content = io.BytesIO()
    np.savez(
        content,
        about=np.frombuffer(json.dumps(about).encode(), np.uint8),
        covariates=np.array(list(readings.covariates.values())),
        **arrays,
    )
    with suppress(GasomError):  # a read-only folder only costs time
        write_atomically(memo, content.getvalue())
    return readings, diagnostics
