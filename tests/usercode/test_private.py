"""When a private name of another library has gone, gasom goes on safely and says so."""

import dis
import sys
import warnings
from types import SimpleNamespace

import cloudpickle
import pytest

from gasom.usercode import bytecode, pickling, private, process_settings
from gasom.usercode.identity import identify
from gasom.usercode.shipping import pack


@pytest.fixture(autouse=True)
def _not_warned_yet():
    private._warn_once.cache_clear()


@pytest.mark.parametrize(
    "library, unseen",
    [("pandas", "the options of pandas"), ("sklearn", "scikit-learn's configuration")],
)
def test_a_library_whose_settings_have_moved(monkeypatch, caplog, library, unseen):
    monkeypatch.setitem(sys.modules, library, SimpleNamespace())
    assert identify(lambda p: 1).digest == identify(lambda p: 1).digest is not None
    assert caplog.text.count(f"can no longer see {unseen}") == 1


def test_warning_filters_of_another_shape(monkeypatch, caplog):
    monkeypatch.setattr(warnings, "filters", [("error", None, Warning, None, 0, "more")])
    assert "a warning filter" not in process_settings.current(decisive_too=True)
    assert "can no longer see the warning filters" in caplog.text


@pytest.mark.parametrize("name", ["targetoptions", "locals"])
def test_nothing_is_stored_for_a_numba_function_that_cannot_be_read(caplog, name):
    compiled = pytest.importorskip("numba").njit(lambda: 1)
    delattr(compiled, name)
    assert identify(lambda p: compiled()).digest is None
    assert f"no `{name}`" in caplog.text


def test_numba_locals_count():
    numba = pytest.importorskip("numba")

    def digest(kind):
        compiled = numba.njit(locals={"s": kind})(lambda: 1)
        return identify(lambda p: compiled()).digest

    assert digest(numba.float32) == digest(numba.float32) != digest(numba.float64)


def test_nothing_is_stored_for_a_type_adapter_that_cannot_be_read(caplog):
    adapter = pytest.importorskip("pydantic").TypeAdapter(int)
    del adapter._type
    assert identify(lambda p: adapter).digest is None
    assert "can no longer see a TypeAdapter" in caplog.text


def test_nothing_is_stored_if_imports_compile_in_another_way(monkeypatch, caplog):
    def loss(p):
        import unheard_of

        return unheard_of

    read = dis.get_instructions
    monkeypatch.setattr(dis, "get_instructions", lambda c: [s for s in read(c) if s.argval != 0])
    assert identify(loss).digest is None
    assert "can no longer see what a function imports" in caplog.text


def test_every_instruction_that_reads_a_global_is_known():
    assert {"LOAD_GLOBAL", "LOAD_NAME"} <= bytecode._GLOBAL_LOADS
    assert bytecode.mentions(compile("a.b.c(); d = e", "", "exec")).globals == {"a", "e"}


def test_a_class_is_still_sent_if_cloudpickle_describes_it_in_another_way(monkeypatch, caplog):
    class Mine:
        pass

    def other_way(self, value):
        return (type, ("Mine", (), {}), {}, None, None, print) if value is Mine else NotImplemented

    monkeypatch.setattr(cloudpickle.Pickler, "reducer_override", other_way)
    assert pack(Mine, Mine, local=False).data
    assert "can no longer see inside cloudpickle's copy of a class" in caplog.text


def test_a_fault_in_sending_by_value_is_not_hidden(monkeypatch, caplog):
    monkeypatch.setattr(pickling, "_user_modules", lambda: {}["fault"])
    assert pack(len, len, local=False).data
    assert "Workers import your modules" in caplog.text and "fault" in caplog.text
