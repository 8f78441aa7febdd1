import importlib
import linecache
import sys
from contextlib import ExitStack, closing
from pathlib import Path
from textwrap import dedent

import pytest

from gasom.usercode import shipping


@pytest.fixture
def define(monkeypatch, tmp_path):
    """Import source text as a new module of the user's, as each launch of a script does."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name, module in list(sys.modules.items()):
            if (getattr(module, "__dict__", {}).get("__file__") or "").startswith(str(tmp_path)):
                del sys.modules[name]

    def run(source, **files):
        forget()
        for name, text in {"project": source, **files}.items():
            Path(f"{name}.py").write_text(dedent(text))
        importlib.invalidate_caches()
        linecache.clearcache()
        return importlib.import_module("project")

    yield run
    forget()


@pytest.fixture
def on_a_worker(monkeypatch):
    """Send a function as to a worker, but within this process. Each call is then a trial."""
    with ExitStack() as stack:
        monkeypatch.setattr(shipping, "_in_force", stack.enter_context(ExitStack()))

        def send(function, local=True):
            payload = stack.enter_context(closing(shipping.pack(function, function, local)))
            for name in "project", "helper":
                sys.modules.pop(name, None)
            loaded = shipping.unpack(payload.data)

            def trial(*arguments):
                with loaded.trial():
                    trial.functions.append(loaded.job)
                    return loaded.job(*arguments)

            trial.functions = []
            trial.loads = lambda: len(set(map(id, trial.functions)))
            return trial

        yield send
