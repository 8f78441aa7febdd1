"""Running trials on a pool."""

import shutil
import time
from collections.abc import Iterator
from typing import Self

from gasom.engine.pools.base import TICK_SECONDS, Pool, Task, WorkerFailure
from gasom.engine.storage.folders import TrialFolders
from gasom.engine.trial.call import Outcome, TrialCall, TrialJob
from gasom.engine.trial_record import TrialRecord


class TrialRunner:
    """Turns trials into tasks of a pool, and the pool's answers into outcomes."""

    def __init__(
        self, pool: Pool, job: TrialJob, folders: TrialFolders, timeout: float | None
    ) -> None:
        self.pool = pool
        self.job = job
        self.running: dict[Task, TrialRecord] = {}
        self._folders = folders
        self._timeout = timeout

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.pool.close()
        for record in self.running.values():
            discard_folder(record)

    def submit(self, record: TrialRecord) -> None:
        if "folder" in self.job.wants:
            record.folder = self._folders.new(record)
        call = TrialCall(record.point, record.seed, record.thresholds, record.folder)
        task = Task(self.job, call, self._timeout)
        self.running[task] = record
        self.pool.submit(task)

    def collect(self) -> Iterator[tuple[TrialRecord, Outcome]]:
        """Wait briefly, and yield the trials that ended."""
        if not self.running:  # the open trials are those of an identical search
            time.sleep(TICK_SECONDS)
            return
        for task, answer in self.pool.collect():
            record = self.running.pop(task)
            if isinstance(answer, WorkerFailure):
                record.retry = answer.killed
                limit = task.timeout if answer.timed_out else None
                answer = Outcome(error=answer.reason, seconds=limit or 0.0, timeout=limit)
            yield record, answer


def discard_folder(record: TrialRecord) -> None:
    """Delete the folder of a run whose outcome is not stored."""
    if record.folder is not None:
        shutil.rmtree(record.folder, ignore_errors=True)
