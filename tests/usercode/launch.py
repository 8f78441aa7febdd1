"""Plays launches of many projects, each in a fork, so that libraries are imported only once.

launch.py ROLE FOLDER ROLE FOLDER...

user      run main.py, then identify, pack and call its `f`
edited    the same without packing
again     run main.py, and identify its `f`
worker    call the packed `f`, far from the project's files
"""

import functools
import gc
import importlib
import json
import logging
import os
import sys
import traceback
import types
from pathlib import Path

from gasom.usercode import identity, shipping

PARAMS = {"x": 2}
LIBRARIES = ("attrs", "pydantic", "pandas", "numba", "sklearn", "lightgbm")


def run_main():
    sys.path[0] = str(Path.cwd())
    sys.modules["__main__"] = main = types.ModuleType("__main__")
    main.__file__ = str(Path("main.py").absolute())
    exec(compile(Path("main.py").read_text(), main.__file__, "exec"), vars(main))
    return main.f


def again(f=None):
    notices = []
    handler = logging.Handler()
    handler.emit = lambda record: notices.append(record.getMessage())
    logging.getLogger("gasom").addHandler(handler)
    known = identity.identify(f or run_main(), is_called=True)
    digests = [known.digest, *known.former]
    return {"digest": known.digest, "digests": digests, "parts": known.parts, "notices": notices}


def edited():
    f = run_main()
    return again(f) | {"value": f(PARAMS)}


def user():
    f = run_main()
    Path("payload").write_bytes(shipping.pack(f, f, local=False).data)
    return again(f) | {"value": f(PARAMS)}


def worker():
    sys.path.append("vendor")  # libraries are installed on a cluster, unlike the user's files
    loaded = shipping.unpack(Path("payload").read_bytes())
    with loaded.trial():
        return {"value": loaded.job(PARAMS)}


def libraries_of(folder):
    text = "".join(path.read_text() for path in Path(folder).glob("*.py"))
    return [name for name in LIBRARIES if name in text]


@functools.cache
def load(name):
    library = importlib.import_module(name)
    if name == "numba":  # its first compilation is the slow one
        library.njit(lambda x: x + 1.5)(1)


def weight(launch):
    return max(map(LIBRARIES.index, libraries_of(launch[1])), default=-1)


gc.disable()  # or each fork would copy all the pages
for role, folder in sorted(zip(sys.argv[1::2], sys.argv[2::2], strict=True), key=weight):
    for library in libraries_of(folder):
        load(library)
    if os.fork() == 0:
        os.chdir(folder)
        try:
            answer = globals()[role]()
        except BaseException:
            answer = {"error": traceback.format_exc()}
        Path(folder, f"{role}.json").write_text(json.dumps(answer))
        os._exit(0)
    os.wait()
