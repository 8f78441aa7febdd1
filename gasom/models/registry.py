"""The built-in forecasters. Each is imported when it is chosen, so importing this is quick."""

from importlib import import_module
from typing import TYPE_CHECKING

from gasom.errors import InputError, check_choice

if TYPE_CHECKING:
    from gasom.models.base import Forecaster

MODELS = {
    "som-nnsf": "published.som_nnsf:SomNnsf",
    "som-nnsf-relative": "relative.som_nnsf_relative:SomNnsfRelative",
    "auto": "relative.auto:Auto",
    "pretrained": "pretrained.forecaster:Pretrained",
    "ridge": "relative.ridge:Ridge",
    "mlp-relative": "relative.mlp_relative:MlpRelative",
    "profile": "relative.profile:Profile",
    "new-meter": "new_meter.forecaster:NewMeter",
    "ann": "published.ann:Ann",
    "mlp": "published.mlp:Mlp",
    "psf": "published.psf:Psf",
    "improved-psf": "published.improved_psf:ImprovedPsf",
    "scpsnsp": "published.scpsnsp:Scpsnsp",
    "som-tree": "published.som_tree:SomTree",
    "prophet": "published.prophet:Prophet",
    "sofnn": "published.sofnn:Sofnn",
    "arima": "published.arima:Arima",
    "symbolic": "published.symbolic:Symbolic",
    "recurrent": "published.recurrent:Recurrent",
    "trees": "published.trees:Trees",
    "ipmpr": "published.ipmpr:Ipmpr",
}


def find_model(model: "str | type[Forecaster]") -> "type[Forecaster]":
    """A built-in name, a `file.py:Class` reference or a class."""
    from gasom.models.base import Forecaster
    from gasom.usercode.plugins import load_plugin

    if isinstance(model, str) and ":" not in model:
        check_choice("model", model, [*MODELS, "file.py:Class"])
        module, name = MODELS[model].split(":")
        return getattr(import_module(f"gasom.models.{module}"), name)
    found = load_plugin(model) if isinstance(model, str) else model
    subclass = isinstance(found, type) and issubclass(found, Forecaster)
    if not (subclass and hasattr(found, "space") and all(map(found.offers, ["fit", "predict"]))):
        raise InputError(
            f"{model} is not a forecaster. Write a subclass of gasom.Forecaster with a `space`, "
            "`fit(history)` and `predict(origins)`."
        )
    return found


def built_in_name(model: type) -> str | None:
    place = f"{model.__module__}:{model.__name__}"
    return next((name for name, at in MODELS.items() if place == f"gasom.models.{at}"), None)
