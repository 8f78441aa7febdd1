"""The objects of PyTorch, Keras and Hydra: digested by value, sent whole, and put back."""

import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import gasom
from gasom.usercode import torch_objects
from gasom.usercode.identity import identify
from gasom.usercode.shipping import pack

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

TORCH = """
import torch
from torch import nn
from torch.utils import data
torch.manual_seed(0)
base = torch.arange(8.0).reshape(2, 4) * {k}
"""
TENSORS = [
    "base",
    "base.T[1:, ::2]",
    "base.bfloat16()",
    "base.to(torch.float8_e4m3fn)",
    "base[0, 1]",
    "base[:1].expand(9, 4)",
    "(base * 1j).conj()",
    "base > 1",
    "base.to_sparse()",
    "base.to_sparse_csr()",
    "torch.quantize_per_tensor(base, 0.5, 0, torch.qint8)",
    "nn.Parameter(base)",
    "base.requires_grad_() * 2",
    "base.as_subclass(type('Mine', (torch.Tensor,), {'__module__': __name__}))",
    "[torch.empty(0), torch.empty(3, device='meta'), base]",
    "torch.empty(999)[:8].copy_(base.ravel())",
    "data.DataLoader(data.TensorDataset(base), shuffle=True, generator=torch.Generator())",
    "torch.Generator().manual_seed(int(base.sum()))",
    "torch.optim.SGD([nn.Parameter(base)], lr=0.1)",
]


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


def digests(define, source, ks=(1, 1, 2)):
    """The functions stay alive together, so that no two have the same addresses."""
    found = [(f := define(source.replace("{k}", str(k))).f, identify(f).digest) for k in ks]
    assert all(digest for _, digest in found), f
    return [digest for _, digest in found]


@pytest.mark.parametrize("value", TENSORS)
def test_a_tensor_counts_by_its_values_and_arrives_whole(torch, define, on_a_worker, value):
    source = f"{TORCH}x = {value}\ndef f(): return x"
    first, again, other = digests(define, source)
    assert first == again != other
    sent = define(source.replace("{k}", "1")).f
    if isinstance(sent(), torch.Tensor):
        here, there = sent(), on_a_worker(sent)()
        assert (there.dtype, there.requires_grad) == (here.dtype, here.requires_grad)
        assert str(there.detach()) == str(here.detach())


@pytest.mark.parametrize(
    "module",
    [
        "nn.utils.parametrizations.spectral_norm(nn.Linear(4, 1)).eval()",
        "torch.jit.script(nn.Linear(4, 1))",
        "nn.LSTM(4, 1)",
        "nn.TransformerEncoderLayer(4, 1, 4).eval()",
        "torch.compile(nn.Linear(4, 1), backend='eager')",
    ],
)
def test_a_module_counts_by_its_weights_and_is_put_back(torch, define, on_a_worker, module):
    source = f"""{TORCH}net = {module}
next(net.parameters()).data.add_({{k}})
def f():
    next(net.parameters()).data.add_(1)
    with torch.compiler.set_stance("force_eager"): return net(base)[0].sum().item()"""
    first, again, other = digests(define, source.replace("* {k}", ""))
    assert first == again != other
    function = define(source.replace("{k}", "1")).f
    trial = on_a_worker(function)
    assert trial() == trial() == function()


def test_only_the_items_in_view_count(torch, define):
    assert len(set(digests(define, f"{TORCH}x = base[0, :1]\ndef f(): return x"))) == 1


@pytest.mark.parametrize("width", [4, 100_000])
def test_each_trial_trains_the_model_as_it_was(torch, define, on_a_worker, width):
    source = f"""{TORCH.format(k=1)}
class Net(nn.Module):
    def __init__(self):
        super().__init__()
        self.norm, self.out = nn.BatchNorm1d(4), nn.Linear(4, {width})
    def forward(self, x): return self.out(self.norm(x))
net = Net()
optimizer = torch.optim.SGD(net.parameters(), lr=0.1, momentum=0.9)
net(base).square().mean().backward()  # the first step uses these gradients
loader = data.DataLoader(data.TensorDataset(base), batch_size=2)
def f(train):
    for (x,) in loader if train else ():
        optimizer.step()
        net(x).square().mean().backward()
    was, net.training = net.training, net.training and not train
    return net.out.weight.sum().item(), net.norm.running_mean.sum().item(), was
"""
    first, again = digests(define, source, (1, 1))
    assert first == again
    project = define(source)
    trial = on_a_worker(project.f)
    values = [trial(train) for train in (False, True, True, False)]
    untrained, trained = project.f(False), project.f(True)
    assert values == [untrained, trained, trained, untrained] and trained != untrained
    assert trial.loads() == 3


def test_a_large_tensor_is_shared_and_stays_a_view_of_its_array(torch, on_a_worker):
    array = np.zeros(10**6)
    held = array, torch.from_numpy(array)[5:], torch.from_numpy(array[7:])
    with closing(pack(held, held, local=True)) as payload:
        assert len(payload.data) < 50_000
    trial = on_a_worker(lambda: (held[1].add_(1), held[0].sum(), held[2].sum().item())[1:])
    assert trial() == trial() == (10**6 - 5, 10**6 - 7)


def test_without_workers_training_is_warned_of_and_the_generator_put_back(torch, define):
    project = define(f"""{TORCH.format(k=1)}
net = nn.Linear(4, 1)
def reads(p, seed):
    net(base).sum().backward()
    return float(torch.rand(1) - torch.rand(1, generator=torch.Generator().manual_seed(seed)))
def trains(p): return net.weight.data.add_(1).sum().item()""")
    before = torch.get_rng_state()
    reads, trains = (
        gasom.minimize(f, {"n": gasom.Int(1, 3)}, strategy="random", workers=0)
        for f in (project.reads, project.trains)
    )
    assert {trial.value for trial in reads.trials} == {0}
    assert torch.equal(before, torch.get_rng_state())
    kinds = [[notice.kind for notice in one.notices] for one in (reads, trains)]
    assert [one.count("model_changed") for one in kinds] == [0, 1]


def test_training_a_lazily_loaded_model_is_warned_of(torch, define, on_a_worker, capsys):
    source = """
        import functools, torch
        @functools.cache
        def net(): return torch.nn.Linear(1, 1)
        def f(step): net().weight.data.add_(step)
    """
    trial = on_a_worker(define(source).f)
    for step in 0, 0, 1:
        trial(step)
    assert not capsys.readouterr().err
    trial(1), trial(1)
    assert "Linear that `net` keeps" in capsys.readouterr().err


def test_a_library_that_a_trial_imports_is_seeded(tmp_path, monkeypatch):
    Path("torch.py").write_text("def manual_seed(number): globals()['seed'] = number")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "torch", None)  # so that the real one, or none, is put back
    del sys.modules["torch"]
    with torch_objects.seeded(7, restore=False):
        import torch
    assert torch.seed == 7


def test_settings_for_precision_and_determinism_count_and_travel(torch, on_a_worker, monkeypatch):
    def state():
        precision, cudnn = torch.get_float32_matmul_precision(), torch.backends.cudnn
        return precision, torch.are_deterministic_algorithms_enabled(), cudnn.deterministic

    def set_all(precision, deterministic, cudnn):
        torch.set_float32_matmul_precision(precision)
        torch.set_deterministic_debug_mode(2 * deterministic)
        torch.backends.cudnn.deterministic = cudnn

    default, plain = state(), identify(state)
    try:
        set_all("medium", True, True)
        changed, payload = identify(state), pack(state, state, local=False)
        set_all(*default)
        monkeypatch.setattr("gasom.usercode.shipping.pack", lambda *_: payload)
        assert on_a_worker(state)() == ("medium", True, True)
    finally:
        set_all(*default)
        torch.backends.cuda.matmul.fp32_precision = "none"
        torch.backends.mkldnn.matmul.fp32_precision = "none"
    assert changed.digest != plain.digest and changed.former == (plain.digest,)


def test_settings_that_a_trial_makes_are_undone(torch, define, on_a_worker):
    source = """
        import torch
        def f():
            was = torch.get_default_dtype(), torch.is_grad_enabled(), torch.backends.cudnn.benchmark
            torch.set_default_dtype(torch.float64), torch.set_grad_enabled(False)
            torch.backends.cudnn.benchmark = True
            precision = torch.get_float32_matmul_precision()
            torch.set_float32_matmul_precision("medium")
            return *was, precision
    """
    trial = on_a_worker(define(source).f)
    assert trial() == trial() == (torch.float32, True, False, "highest")
    assert not torch_objects.settings()


KERAS = """
import keras, numpy as np
keras.backend.clear_session(free_memory=False)
class Scale(keras.layers.Layer):
    def call(self, x): return x * {layer}
def build():
    start = keras.Input((2,))
    dense = keras.layers.Dense(1, kernel_initializer=keras.initializers.Constant(1))
    x = keras.layers.Lambda(lambda x: x + {shift})(keras.layers.Dropout(0.5)(start))
    return keras.Model(start, Scale()(dense(x)))
model, error = build(), keras.losses.Huber({delta})
model.compile("sgd", error)
model.weights[1].assign([{bias}])
def f():
    model.weights[1].assign_add([1.0])
    return float(error(np.zeros((1, 1)), model(np.ones((1, 2)))))
"""


def test_a_keras_model_counts_by_its_code_and_weights_and_is_put_back(define, on_a_worker):
    pytest.importorskip("keras")
    plain = {"layer": 1.0, "shift": 1.0, "delta": 1.0, "bias": 1.0}
    edits = [{}, {}, *({name: 2.0} for name in plain)]
    first, again, *others = (identify(define(KERAS.format(**plain | e)).f).digest for e in edits)
    assert first == again and len({first, *others, None}) == 6
    trial = on_a_worker(define(KERAS.format(**plain)).f)
    assert trial() == trial() == 5.5  # 2 + 2 + 1 + 1, less half of delta


SUBCLASS = """
import keras, numpy as np
keras.backend.clear_session(free_memory=False)
keras.utils.set_random_seed(0)
class Net(keras.Model):
    def __init__(self, scale=1.0, rate=0.5, **more):
        super().__init__(**more)
        self._scales, self.drop = [scale], keras.layers.Dropout(rate)
    def call(self, x): return self.drop(x, training=True) * self._scales[0]
net, words = Net({scale}, {rate}), keras.layers.StringLookup()
words.adapt([{word!r}])
def f(): return np.asarray(net(np.ones((1, 20)))).tolist(), words.get_vocabulary()
"""


def test_what_keras_does_not_save_counts_and_travels_or_is_refused(define, on_a_worker):
    pytest.importorskip("keras")
    plain = {"scale": 1.0, "rate": 0.5, "word": "a"}
    edits = [{}, {"scale": 2.0}, {"rate": 0.1}, {"word": "b"}]
    first, scaled, other_rate, worded = (define(SUBCLASS.format(**plain | e)).f for e in edits)
    assert len({identify(f).digest for f in (first, scaled, other_rate, worded)} - {None}) == 4
    function = define(SUBCLASS.format(**plain | edits[1])).f
    trial = on_a_worker(function)
    assert trial() == trial() == function()
    # Keras makes such a model again with its default arguments.
    with pytest.raises(gasom.GasomError, match=r"layer `drop`.*get_config"):
        on_a_worker(define(SUBCLASS.format(**plain | edits[2])).f)


HYDRA = """
import copy, itertools
from omegaconf import OmegaConf
OmegaConf.register_new_resolver("times", lambda a, b: a * b, replace=True)
OmegaConf.register_new_resolver("clock", lambda: {time}, replace=True, use_cache=True)
cfg = OmegaConf.create(dict(
    base={base}, trials={trials}, run="${{clock:}}", model=dict(width="${{times:${{base}},2}}")
))
cfg.run
"""


@pytest.mark.parametrize(
    "body",
    [
        "def f(): return cfg.model.width",
        "def f(): return sum(cfg['model'].values())",
        "def f(c=cfg.model): return OmegaConf.to_container(c, resolve=True)['width']",
        "def f(): return OmegaConf.merge(cfg, {'other': 1}).model.width",
    ],
)
def test_a_config_counts_by_what_its_read_fields_resolve_to(define, body):
    pytest.importorskip("omegaconf")
    first, later, other = (
        identify(define(HYDRA.format(base=base, trials=n, time=n) + body).f).digest
        for base, n in [(1, 1), (1, 2), (2, 1)]
    )
    assert first == later != other


def test_the_time_of_the_launch_does_not_count_but_hydras_other_facts_do(define):
    hydra = pytest.importorskip("hydra.core.utils")
    from omegaconf import OmegaConf

    def digest(folder, name):
        hydra.setup_globals()
        own = {"runtime": {"output_dir": folder}, "job": {"name": name}}
        OmegaConf.register_new_resolver(
            "hydra", lambda path: OmegaConf.select(OmegaConf.create(own), path), replace=True
        )
        cfg = OmegaConf.create({"at": "${now:%f}", "log": "${hydra:runtime.output_dir}/${at}"})
        cfg.job = "${hydra:job.name}"
        assert cfg.log.startswith(folder)
        return identify(lambda: dict(cfg)).digest

    assert digest("monday", "a") == digest("tuesday", "a") != digest("monday", "b")
    hydra.setup_globals()


def test_interpolations_still_follow_an_edit_on_a_worker(define, on_a_worker, monkeypatch):
    omegaconf = pytest.importorskip("omegaconf")
    body = "def f(base): cfg.base += base; return cfg.model.width, cfg.run"
    function = define(HYDRA.format(base=1, trials=1, time=9) + body).f
    payload = pack(function, function, local=False)
    omegaconf.OmegaConf.clear_resolver("times")  # as on a worker
    monkeypatch.setattr("gasom.usercode.shipping.pack", lambda *_: payload)
    trial = on_a_worker(function)
    assert [trial(2), trial(4)] == [(6, 9), (10, 9)]


@pytest.mark.parametrize("imported", ["", "import model"])
def test_the_module_that_a_target_names_counts(define, imported):
    pytest.importorskip("hydra")
    source = f"""
        from hydra.utils import instantiate
        from omegaconf import OmegaConf
        {imported}
        cfg = OmegaConf.create({{"net": {{"_target_": "model.build"}}}})
        def f(params): return instantiate(cfg.net)
    """
    for k, computed in (1, 1), (1, 0), (2, 1):
        function = define(source, model=f"def build(): return {k}").f
        result = gasom.minimize(function, {"n": gasom.Int(1, 1)}, strategy="random", workers=0)
        assert (result.best.value, result.counts["evaluated"]) == (k, computed)


@pytest.fixture
def under_hydra(define, monkeypatch, tmp_path):
    """Search as in a launch by Hydra, which makes a new output folder."""
    omega = pytest.importorskip("omegaconf").OmegaConf
    holder = pytest.importorskip("hydra.core.hydra_config").HydraConfig.instance()

    def launch(source, time, chdir=False, cache=tmp_path / "cache"):
        (folder := tmp_path / "outputs" / str(time)).mkdir(parents=True)
        runtime = {"output_dir": str(folder), "cwd": str(tmp_path)}
        own = {"run": {"dir": "outputs/${now:%S}"}, "job": {"num": "???"}, "runtime": runtime}
        monkeypatch.setattr(holder, "cfg", omega.create({"hydra": own}))
        monkeypatch.chdir(tmp_path)
        function = define(f"import pathlib\nout = pathlib.Path({str(folder)!r})\n{source}").f
        monkeypatch.chdir(folder if chdir else tmp_path)
        how = {"strategy": "random", "workers": 0, "cache": cache}
        return gasom.minimize(function, {"n": gasom.Int(1, 1)}, **how)

    return launch


def test_hydras_output_folder_does_not_count_but_data_in_it_do(under_hydra):
    logs = "text = str(out)\ndef f(p): (out / 'log').write_text(text); return 1"
    assert [under_hydra(logs, time).counts["evaluated"] for time in (1, 2)] == [1, 0]
    reads = "(out / 'rows').write_text(out.name); import os; os.utime(out / 'rows', (1, 1))\n"
    reads += "def f(p): return float((out / 'rows').read_text())"
    assert [under_hydra(reads, time).best.value for time in (3, 4)] == [3, 4]


def test_after_hydras_chdir_names_are_looked_up_where_it_was_launched(under_hydra, tmp_path):
    source = "def f(p): return len('rows.h5')"
    counts = []
    for time, text in enumerate(["a", "a", "b"]):
        (tmp_path / "rows.h5").write_text(text)
        counts.append(under_hydra(source, time, chdir=True).counts["evaluated"])
    assert counts == [1, 0, 1]
    assert "to_absolute_path" in under_hydra(source, 9, chdir=True, cache="cache").notices[0]


def test_the_example_resumes_and_logs_its_pruned_trials(torch, define, on_a_worker, monkeypatch):
    omegaconf, _ = pytest.importorskip("omegaconf"), pytest.importorskip("hydra")
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    example = Path(__file__).parents[2] / "examples" / "pytorch_hydra.py"
    # Without workers, the model must be put back by hand.
    source = example.read_text().replace("# On a worker,", "model.load_state_dict(start)  #")
    source = source.replace("# or a pretrained one", "; start = deepcopy(model.state_dict())")
    source = source.replace("workers=cfg.workers", "workers=0, prune=True")
    project = define(f"from copy import deepcopy\n{source}")
    cfg = omegaconf.OmegaConf.load(example.with_suffix(".yaml"))
    cfg.batch_size = 384
    first = project.main(cfg)
    cfg.trials = 20
    more = project.main(cfg)
    assert (first.counts["evaluated"], more.counts["evaluated"]) == (12, 8)
    pruned = next(trial for trial in more.trials if trial.state == "pruned")
    logged = events.EventAccumulator(str(pruned.folder)).Reload().Scalars("validation error")
    assert [event.value for event in logged] == pytest.approx(pruned.curve)
    assert len(logged) < cfg.epochs
