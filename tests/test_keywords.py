import inspect
from dataclasses import KW_ONLY, dataclass
from typing import Annotated

import pytest

import gasom
from gasom.keywords import About, Role, names_with, takes

MANUAL = ["minimize", "maximize", "tune", "tune_each", "compare", "GASearchCV", "load", "forecast"]


@dataclass
class Baking:
    dough: Annotated[str, About("What to bake.")]
    _: KW_ONLY
    minutes: Annotated[int, About("For how long. Longer is darker.", Role.BUDGET)] = 40


@takes(Baking)
def bake(**given):
    """Bake it.

    Example:
        >>> bake("rye")
    """
    return given


def test_a_declaration_gives_the_signature_and_the_help():
    assert str(inspect.signature(bake)) == "(dough: str, *, minutes: int = 40)"
    assert bake.__doc__.split("\n\n")[1] == (
        "Args:\n    dough: What to bake.\n    minutes: For how long. Longer is darker."
    )
    assert bake("rye", minutes=5) == {"dough": "rye", "minutes": 5}
    assert names_with(Baking, Role.BUDGET) == ["minutes"]


def test_a_misspelt_keyword_is_named_with_its_cure():
    with pytest.raises(TypeError, match="Use minutes="):
        bake("rye", minute=5)


@pytest.mark.parametrize("name", [*MANUAL, "Study", "OptunaSampler", "read", "save"])
def test_help_explains_every_parameter(name):
    if name == "OptunaSampler":
        pytest.importorskip("optuna")
    public = getattr(gasom, name)
    manual = inspect.getdoc(public)
    unexplained = [p for p in inspect.signature(public).parameters if f"\n    {p}: " not in manual]
    assert unexplained == []
    assert "\nExample:\n" in manual
