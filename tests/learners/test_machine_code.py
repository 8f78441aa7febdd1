"""Where compiled code is kept, and that loading it needs no Numba."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gasom.learners.backends import compile_kernels, fit_som
from gasom.learners.compiled import machine_code
from gasom.learners.som import Lattice

SAMPLES = np.random.default_rng(0).random((9, 2))


@pytest.fixture
def fit_in_a_new_install(monkeypatch):
    """Fit a map as a new process would, and tell whether it compiled. The code is the real one,
    but is compiled only once."""
    expected, stored, compiled = fit_som(SAMPLES, Lattice(1, 2)), machine_code._code, []
    folders = machine_code._folders()

    def compile_(name, arguments):
        compiled.append(name)
        with monkeypatch.context() as patch:
            patch.setattr(machine_code, "_folders", lambda: folders)
            return stored(name, next(zip(*machine_code._flatten(arguments), strict=True)), ())

    def fit():
        monkeypatch.setattr(machine_code, "_loaded", {})
        compiled.clear()
        np.testing.assert_array_equal(fit_som(SAMPLES, Lattice(1, 2)), expected)
        return bool(compiled)

    monkeypatch.setattr(machine_code, "_compile", compile_)
    monkeypatch.setattr(machine_code, "_folders", lambda: [Path("install"), Path("user")])
    return fit


def test_a_read_only_install_keeps_its_code_in_the_user_cache(fit_in_a_new_install):
    Path("install").touch()  # a file in the way stops even root
    assert [fit_in_a_new_install(), fit_in_a_new_install()] == [True, False]
    [kept] = Path("user").iterdir()
    assert len(kept.name) < 40  # Windows limits a whole path to 260


def test_damaged_code_is_compiled_again(fit_in_a_new_install):
    fit_in_a_new_install()
    [kept] = Path("install").iterdir()
    kept.write_bytes(kept.read_bytes()[:-100])
    assert [fit_in_a_new_install(), fit_in_a_new_install()] == [True, False]


def test_without_a_writable_folder_it_works_and_names_the_cure(fit_in_a_new_install, caplog):
    Path("install").touch()
    Path("user").touch()
    assert fit_in_a_new_install()
    assert "NUMBA_CACHE_DIR" in caplog.text


def test_code_for_one_processor_is_not_served_to_another(monkeypatch):
    here = machine_code._build.__wrapped__()
    monkeypatch.setattr(machine_code.llvm, "get_host_cpu_name", lambda: "another")
    assert machine_code._build.__wrapped__() != here


@pytest.mark.slow
def test_a_new_process_imports_neither_numba_nor_tensorflow():
    compile_kernels()
    code = """
import logging, sys
from gasom.learners.backends import compile_kernels
logging.basicConfig(level="INFO")
compile_kernels()
print(sorted({"numba", "tensorflow", "keras", "simpsom"} & set(sys.modules)))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("[]\n", "")
