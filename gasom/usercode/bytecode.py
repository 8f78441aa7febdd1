"""The names that a function's code mentions, in its nested functions and classes too."""

import dis
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

from gasom.usercode import private

# An instruction that takes a name counts as reading a global unless it is known not to, so that a
# new one in a later Python cannot hide a global.
_GLOBAL_LOADS = {
    dis.opname[opcode]
    for opcode in dis.hasname
    if not re.match(r"(STORE|DELETE|IMPORT)_|.*_(ATTR|METHOD)$", dis.opname[opcode])
}
_IMPORTERS = {"import_module", "__import__"}
_NO_WORK = {"EXTENDED_ARG", "PUSH_NULL", "PRECALL", "NOP"}
_COMPILERS_OWN = [("STORE_NAME", "__doc__"), ("LOAD_NAME", "__annotations__")]


@dataclass(frozen=True)
class Import:
    """`from .a import b` has the level 1, the module "a" and the names ("b",)."""

    module: str
    level: int = 0
    names: tuple[str, ...] = ()


@dataclass(frozen=True)
class Mentions:
    texts: frozenset[str]  # every name, attribute and string
    globals: frozenset[str]
    imports: tuple[Import, ...]
    looks_up_names: bool  # so that it may reach anything in its module
    computes_imports: bool  # it imports a module whose name is not written out
    changes_path: bool


@lru_cache(maxsize=4096)
def mentions(code: CodeType) -> Mentions:
    codes = list(nested_code(code))
    steps = [s for one in codes for s in dis.get_instructions(one) if s.opname not in _NO_WORK]
    steps = [step for step in steps if (step.opname, step.argval) not in _COMPILERS_OWN]
    texts = {step.argval for step in steps if type(step.argval) is str}
    loaded = {step.argval for step in steps if step.opname in _GLOBAL_LOADS}
    imports, computed, changes_path = [], False, False
    for at, step in enumerate(steps):
        if step.opname == "IMPORT_NAME":
            level, names = steps[at - 2].argval, steps[at - 1].argval
            if type(level) is not int or not isinstance(names or (), tuple):
                raise private.gone("IMPORT_NAME with two operands", "what a function imports")
            imports.append(Import(step.argval, level, names or ()))
        elif step.opname.startswith("LOAD_") and type(step.argval) is str:
            following = steps[at + 1 : at + 3]
            if step.argval in _IMPORTERS:
                computed |= [s.opname for s in following] != ["LOAD_CONST", "CALL"]
            changes_path |= (step.argval, following[0].argval) == ("sys", "path")
    if texts & _IMPORTERS:
        imports += [Import(text) for text in texts if re.fullmatch(r"\w[\w.]*", text)]
    return Mentions(
        frozenset(texts),
        frozenset(loaded | _names_in_strings(texts, codes)),
        tuple(imports),
        bool(loaded & {"globals", "eval", "exec"} or texts & {"modules", "__subclasses__"}),
        computed,
        changes_path,
    )


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


def _names_in_strings(texts: set[str], codes: list[CodeType]) -> set[str]:
    """Those of a pandas query ("x > @limit"), a formula ("y ~ scaled(x)") or an annotation."""
    names = {name for text in texts for name in re.findall(r"@(\w+)", text)}
    names |= {name for text in texts if "~" in text for name in re.findall(r"(\w+)[(.]", text)}
    for code in codes:
        if "__annotations__" in code.co_names and "__qualname__" in code.co_names:  # a class body
            written = " ".join(text for text in code.co_consts if type(text) is str)
            names.update(re.findall(r"\b[A-Z]\w*[a-z]\w*|\w+(?=\.\w)", written))
    return names
