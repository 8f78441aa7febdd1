import os
import time

import numpy as np

import gasom


def test_each_worker_has_its_own_device_and_a_replacement_inherits_it(tmp_path):
    def loss(params):
        device = os.environ["CUDA_VISIBLE_DEVICES"]
        (tmp_path / f"{device}.gpu").touch()
        if params["n"] == 0:
            os._exit(1)
        while len(list(tmp_path.glob("*.gpu"))) < 2:
            time.sleep(0.01)
        return {"value": 0, "device": device, "process": os.getpid()}

    settings = {"devices": [3, 5], "start_from": {"n": 0}, "time_limit": 100}
    result = gasom.minimize(loss, {"n": gasom.Int(0, 9)}, **settings)
    assert (result.stopped, result.counts["failed"]) == ("exhausted", 1)
    seen = {(trial.details["device"], trial.details["process"]) for trial in result.ranked}
    assert {device for device, _ in seen} <= {"3", "5"}
    assert len({device for device, _ in seen}) == len(seen)


def test_a_leaking_worker_is_replaced_but_not_one_that_loads_once(monkeypatch):
    monkeypatch.setattr("gasom.engine.pools.process.LEAK_BYTES", 100 * 2**20)

    def processes(megabytes):
        def loss(params):
            held = vars(np).setdefault("held", [])  # as a library would
            held.append(np.ones(megabytes(len(held)) * 2**17))
            return os.getpid()

        result = gasom.minimize(loss, {"n": gasom.Int(1, 12)}, workers=1, strategy="random")
        assert len(result.ranked) == 12
        return len({trial.value for trial in result.trials})

    assert processes(lambda calls: 30) > 1
    assert processes(lambda calls: 200 if calls == 2 else 2) == 1
