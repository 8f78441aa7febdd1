"""PyTorch's tensors and generator. PyTorch is looked at only once the user has imported it.

Its own pickles will not do: they hold memory addresses, copy the data, and leave out gradients.
Modules, optimisers and data loaders need nothing more, as they are plain objects around tensors.
"""

import io
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from operator import attrgetter
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from gasom.usercode import private

# PyTorch can resize a storage only in memory of its own, so a small one is not shared.
_WORTH_SHARING = 2**16
_OF_THE_FILE = (".debug_pkl", "serialization_id")  # they hold paths and line numbers

# Each setting's getter, setter and default. An attribute has no setter.
_SETTINGS: list[tuple[str, str | None, Any]] = [
    ("get_float32_matmul_precision", "set_float32_matmul_precision", "highest"),
    ("get_deterministic_debug_mode", "set_deterministic_debug_mode", 0),
    ("is_grad_enabled", "set_grad_enabled", True),
    ("get_default_device", "set_default_device", "cpu"),
    ("backends.cudnn.enabled", None, True),
    ("backends.cudnn.deterministic", None, False),
    ("backends.cudnn.benchmark", None, False),
    ("backends.cudnn.allow_tf32", None, True),
    ("backends.mkldnn.enabled", None, True),
    ("backends.mkldnn.deterministic", None, False),
    ("backends.cuda.matmul.allow_fp16_reduced_precision_reduction", None, True),
    ("backends.cuda.matmul.allow_bf16_reduced_precision_reduction", None, True),
    ("backends.fp32_precision", None, "none"),
    ("backends.cuda.matmul.fp32_precision", None, "none"),
    ("backends.mkldnn.matmul.fp32_precision", None, "none"),
    ("backends.cudnn.conv.fp32_precision", None, "tf32"),
    ("backends.cudnn.rnn.fp32_precision", None, "tf32"),
]


def is_tensor(value: object) -> bool:
    return _is_a(value, "Tensor")


def is_storage(value: object) -> bool:
    return _is_a(value, "TypedStorage") or _is_a(value, "UntypedStorage")


def is_module(value: object) -> bool:
    return _is_a(value, "Module", "torch.nn")


def _is_a(value: object, name: str, module: str = "torch") -> bool:
    return issubclass(type(value), getattr(sys.modules.get(module), name, ()))


def gradient(tensor: Any) -> Any:
    return tensor.grad if tensor.is_leaf else None


def untyped(storage: Any) -> Any:
    if _is_a(storage, "UntypedStorage"):
        return storage
    return private.read(storage, "_untyped_storage", "the data of a tensor")


def bytes_of(storage: Any) -> np.ndarray:
    """A view of a storage in main memory, and a copy of any other."""
    storage = untyped(storage).cpu()
    if not storage.nbytes():
        return np.empty(0, np.uint8)
    # `Tensor.numpy` would forbid the user to resize it.
    place = {"data": (storage.data_ptr(), False), "shape": (storage.nbytes(),), "typestr": "|u1"}
    return np.asarray(SimpleNamespace(__array_interface__=place | {"version": 3}, owner=storage))


def identifying_parts(value: Any) -> Any:
    """What stands in a digest for a storage, a dense tensor or a module that refuses pickle.

    Of a view, only the items in view count. Other tensors are pickled as these two.
    """
    if is_storage(value):
        return "storage", str(getattr(value, "dtype", "")), bytes_of(value)
    if _is_scripted(value):
        with zipfile.ZipFile(io.BytesIO(value.save_to_buffer())) as archive:
            names = [name for name in archive.namelist() if not name.endswith(_OF_THE_FILE)]
            return "TorchScript", [archive.read(name) for name in sorted(names)]
    if _is_parametrized(value):
        return "parametrized", type(value).__bases__, vars(value)
    if not is_tensor(value) or not _is_dense(value):
        return None
    items = value.detach().resolve_conj().resolve_neg()
    width = items.element_size()
    raw = bytes_of(items.untyped_storage())[items.storage_offset() * width :]
    strides = [stride * width for stride in items.stride()]
    data = np.lib.stride_tricks.as_strided(raw, (*items.shape, width), (*strides, 1))
    facts = str(value.dtype), value.device.type, value.requires_grad
    return type(value), *facts, data, gradient(value), vars(value)


def recipe(value: Any) -> tuple[Any, ...] | None:
    """How to send what PyTorch's own pickle would refuse, or strip of its gradient."""
    if _is_scripted(value):
        return _load_script, (value.save_to_buffer(),)
    if _is_parametrized(value):
        return object.__new__, (type(value),), vars(value)
    if is_tensor(value) and (grad := gradient(value)) is not None:
        return *value.__reduce_ex__(5), grad, None, None, _set_gradient
    return None


def _is_scripted(value: object) -> bool:
    return _is_a(value, "ScriptFunction") or _is_a(value, "ScriptModule", "torch.jit")


def _is_parametrized(value: object) -> bool:
    return type(value).__module__ == "torch.nn.utils.parametrize" and hasattr(
        value, "parametrizations"
    )


def _load_script(saved: bytes) -> Any:
    import torch

    with warnings.catch_warnings(action="ignore"):  # the user has had any deprecation notice
        return torch.jit.load(io.BytesIO(saved))


def state_of(tensor: Any) -> tuple[Any, ...]:
    """All that a trial can change of a tensor."""
    hooks = None
    with suppress(private.Gone):
        hooks = len(private.read(tensor, "_backward_hooks", "the hooks of a tensor") or ())
    if not _is_dense(tensor):
        return tensor.__reduce_ex__(5), gradient(tensor), hooks
    layout = f"{tensor.dtype} {tensor.shape} {tensor.stride()} {tensor.storage_offset()} {hooks}"
    return layout, tensor.requires_grad, tensor.untyped_storage(), gradient(tensor), vars(tensor)


def _is_dense(tensor: Any) -> bool:
    torch = sys.modules["torch"]
    if type(tensor) not in (torch.Tensor, torch.nn.Parameter) or tensor.layout != torch.strided:
        return False
    return not (tensor.is_quantized or tensor.is_nested or tensor.is_meta)


def typed_storage(data: Any, dtype: Any) -> Any:
    """The worker's side: a storage over `data`, from `untyped_storage`."""
    import torch

    with warnings.catch_warnings(action="ignore"):  # deprecated, but its own pickles need one
        return torch.TypedStorage(wrap_storage=data, dtype=dtype or torch.uint8)


def untyped_storage(buffer: Any, resizable: bool) -> Any:
    import torch

    if not len(buffer) or (resizable and len(buffer) < _WORTH_SHARING):
        return torch.tensor(np.array(buffer), dtype=torch.uint8, device="cpu").untyped_storage()
    return torch.frombuffer(buffer, dtype=torch.uint8).untyped_storage()


def _set_gradient(tensor: Any, gradient: Any) -> None:
    tensor.grad = gradient


def settings() -> dict[str, Any]:
    """Those for precision and determinism that differ from their defaults."""
    changed = {}
    for getter, setter, default in _SETTINGS if "torch" in sys.modules else ():
        # Older releases lack some, and newer ones refuse an old name once a new one has been set.
        with suppress(AttributeError, RuntimeError):
            value = attrgetter(getter)(sys.modules["torch"])
            value = type(default)(value() if setter else value)
            if value != default:
                changed[getter] = value
    return changed


def default_settings(getters: Iterable[str]) -> dict[str, Any]:
    return {getter: default for getter, _, default in _SETTINGS if getter in getters}


@contextmanager
def with_settings(changed: dict[str, Any]) -> Iterator[None]:
    import torch

    for getter, setter, default in _SETTINGS:
        # An earlier one may have set this one too, and PyTorch minds if both are set.
        if getter in changed and settings().get(getter, default) != changed[getter]:
            if setter:
                getattr(torch, setter)(changed[getter])
            else:
                owner, _, name = getter.rpartition(".")
                setattr(attrgetter(owner)(torch), name, changed[getter])
    yield


@contextmanager
def seeded(seed: int, restore: bool) -> Iterator[None]:
    """Seed PyTorch now, or as soon as the code inside imports it."""
    torch: Any = sys.modules.get("torch")
    if torch is None:
        finder: Any = _SeedOnImport(seed)
        sys.meta_path.insert(0, finder)
        try:
            yield
        finally:
            sys.meta_path.remove(finder)
        return
    devices = range(torch.cuda.device_count()) if torch.cuda.is_initialized() else []
    with torch.random.fork_rng(devices, enabled=restore):
        torch.manual_seed(seed)
        yield


class _SeedOnImport:
    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._searching = False

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name != "torch" or self._searching:
            return None
        self._searching = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._searching = False
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def execute_and_seed(module: ModuleType) -> None:
            del spec.loader.exec_module
            execute(module)
            module.manual_seed(self._seed)

        spec.loader.exec_module = execute_and_seed
        return spec
