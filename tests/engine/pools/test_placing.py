from collections import deque

from gasom.engine.pools.base import Task
from gasom.engine.pools.placing import take_any, take_own


def test_a_worker_prefers_its_own_job_and_then_one_that_nobody_holds():
    waiting = deque(Task(job, task) for task, job in enumerate("aabc"))
    assert take_own(waiting, {"d"}) is None
    assert take_own(waiting, {"b"}).input == 2
    assert [take_any(waiting, {"a", "b"}).input for _ in range(3)] == [3, 0, 1]
    assert take_any(waiting, {"a"}) is None
