"""Plays one launch of many projects, each in a fork, so that libraries are imported only once.

launch.py user FOLDER...      run main.py, then identify, pack and call its `f`
launch.py worker FOLDER...    call the packed `f`, far from the project's files
launch.py edited FOLDER...    the same without packing
launch.py again FOLDER...     run main.py, and identify its `f`
"""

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
    known = identity.identify(f or run_main())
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
    shipment = shipping.unpack(Path("payload").read_bytes())
    with shipment.trial():
        return {"value": shipment.job(PARAMS)}


def libraries_of(folder):
    text = Path(folder, "main.py").read_text()
    return [name for name in ("attrs", "pydantic", "pandas", "sklearn") if name in text]


role, *folders = sys.argv[1:]
for folder in sorted(folders, key=lambda folder: len(libraries_of(folder))):  # small forks first
    for library in libraries_of(folder):
        importlib.import_module(library)
    gc.freeze()  # or each fork would copy all the pages
    if os.fork() == 0:
        os.chdir(folder)
        try:
            answer = globals()[role]()
        except BaseException:
            answer = {"error": traceback.format_exc()}
        Path(folder, f"{role}.json").write_text(json.dumps(answer))
        os._exit(0)
    os.wait()
