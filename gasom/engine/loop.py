"""The loop: ask the study for trials, run them on a pool, and tell the study how they ended."""

import math
import time
from dataclasses import replace

from gasom.engine.launch import Launch
from gasom.engine.pruning.thresholds import Thresholds
from gasom.engine.records import Confirmation, Trial
from gasom.engine.result import TrialFailed
from gasom.engine.runner import TrialRunner, discard_folder
from gasom.engine.scheduling import RoundScheduler
from gasom.engine.trial.call import Outcome
from gasom.engine.trial_record import TrialRecord, with_objectives

# A few candidates are chosen ahead, so that no worker waits while the next is chosen.
WORKERS_FOR_A_SPARE = 6


def run_trials(launch: Launch, runner: TrialRunner) -> None:
    study, settings, outages = launch.study, launch.settings, launch.outages
    scheduler, deadline = RoundScheduler(launch.state), None
    while True:
        workers, wanted = runner.pool.size, []
        if control := outages.new_control():
            runner.submit(control)
        if outages.control is None:
            wanted = study.ask(workers + workers // WORKERS_FOR_A_SPARE - len(runner.running))
            launch.storage.flush()
        deadline = deadline or time.monotonic() + (settings.time_limit or math.inf)
        if time.monotonic() > deadline:  # counted from here, or a long replay would use it up
            study.stop("time_limit")
        if study.stopped:
            return
        if wanted:
            launch.explain_miss()
            if not settings.asynchronous:
                wanted = scheduler.start_round(wanted, workers)
        for record in wanted:
            runner.submit(record)
        for record, outcome in runner.collect():
            if record is outages.control:
                _check_outage(launch, record, outcome)
            else:
                _check_error(launch, runner, record, outcome)
                study.tell(record, outcome)


def confirm(launch: Launch, runner: TrialRunner, best: Trial, repeats: int) -> Confirmation:
    """Run the best trial's parameters again, with fresh seeds and no pruning."""
    state, storage = launch.state, launch.storage
    winner = [record for record in state.records.values() if record.told][best.number - 1]
    records = [
        TrialRecord(best.number, winner.point, winner.generation, Thresholds(), repeat)
        for repeat in range(1, repeats + 1)
    ]
    with launch.alone():  # the first of several jobs runs them, and the others find them stored
        for record in records:
            if not storage.recall(record):
                runner.submit(record)
        while runner.running:
            for record, outcome in runner.collect():
                _check_error(launch, runner, record, outcome)
                storage.store(record, outcome)
    for record in records:
        assert record.outcome is not None
        record.outcome = with_objectives(record.outcome, state.objectives)
    return Confirmation(tuple(map(state.trial, records)))


def _check_error(
    launch: Launch, runner: TrialRunner, record: TrialRecord, outcome: Outcome
) -> None:
    if outcome.error and launch.settings.raise_errors and not outcome.misused:
        failed = replace(record, outcome=outcome)
        raise launch.state.failure("A trial failed,", failed) from runner.job.last_error


def _check_outage(launch: Launch, control: TrialRecord, outcome: Outcome) -> None:
    discard_folder(control)
    streak = len(launch.outages.streak)
    if not (victims := launch.outages.victims(outcome)):
        return
    launch.storage.retry_later(victims)
    launch.study.stop("outage")
    result = launch.study.result()
    best = "".join(
        f" The best so far is {trial.value:.6g}, with {trial.params}."
        for trial in result.ranked[:1]
    )
    raise TrialFailed(
        f"{streak} trials in a row failed, and then so did one that had succeeded before. So the "
        f"cause lies outside the parameters:\n{(outcome.traceback or outcome.error or '').rstrip()}"
        f"\nMend that and launch the search again: it retries those trials.{best}",
        launch.state.trial(victims[-1]),
        result,
    )
