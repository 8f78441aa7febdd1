from types import SimpleNamespace

import numpy as np
import pytest

import gasom
from gasom.forecasting.scoring.members import choose_members
from gasom.forecasting.tune import plan
from gasom.models.base import FixedMember
from gasom.models.relative.auto import Auto

QUIET = {"workers": 0, "cache": None, "folds": 2}


class Offset(gasom.Forecaster):
    """Last week's load, too high by `offset`."""

    space = {"offset": gasom.Float(100, 1000)}
    first_guesses = ({"offset": 100.0}, {"offset": 110.0}, {"offset": 500.0})
    blend_of = 3

    def fit(self, history):
        return self

    def predict(self, origins):
        return origins.last_days(7)[:, 0] + self.params["offset"]


class WithFixedMember(Offset):
    blend_of = 1

    @classmethod
    def fixed_members(cls, history, space):
        return [FixedMember({"offset": None}, share=0.5)]


def offsets(run):
    return sorted(member.params["offset"] for member in run.members)


def test_first_guesses_near_the_best_share_the_blend(series):
    run = gasom.tune(series(40), Offset, trials=3, **QUIET)
    assert offsets(run) == [100, 110]
    assert [member.weight for member in run.members] == [0.5, 0.5]


def test_a_warm_start_still_blends_the_first_guesses(series):
    starts = [{"offset": offset} for offset in (103.0, 104.0, 105.0)]
    earlier = gasom.tune(series(40), Offset, start_from=starts, trials=3, **QUIET)
    run = gasom.tune(series(40), Offset, start_from=earlier, trials=3, prune=False, **QUIET)
    assert offsets(run) == [100, 103, 110]


@pytest.fixture(scope="module")
def weight(series):
    """Of a fixed member whose validation error is `ratio` times that of the searched one."""
    searches = {}

    def weigh(ratio, days):
        if days not in searches:
            tuning = plan(series(days), WithFixedMember, trials=1, **QUIET)
            searches[days] = SimpleNamespace(result=tuning.search(), problem=tuning.problem)
        result, problem = searches[days].result, searches[days].problem
        actual = np.vstack([fold.actual(problem.days) for fold in problem.folds])
        members = choose_members(
            result, problem, lambda member: actual + (1 if member.params["offset"] else ratio)
        )
        assert sum(member.weight for member in members) == pytest.approx(1)
        return sum(member.weight for member in members if not member.params["offset"])

    return weigh


def test_equal_errors_leave_a_fixed_member_its_share(weight):
    assert weight(1, days=30) == pytest.approx(0.5)


def test_few_validation_days_move_a_weight_less_than_many(weight):
    assert 0.5 < weight(0.9, days=30) < 0.56 < weight(0.9, days=300)
    assert weight(1 / 0.9, days=300) == pytest.approx(1 - weight(0.9, days=300))


def test_a_far_worse_fixed_member_is_dropped(weight):
    assert weight(3, days=300) == 0


def test_the_share_of_new_meter_fades_with_the_history(series):
    days = gasom.load(series(400))
    members = [Auto.fixed_members(days.head(count), Auto.space) for count in (21, 56, 200, 400)]
    assert members[0][0].share > members[1][0].share > members[2][0].share
    assert members[3] == []


def test_a_user_who_names_the_learner_gets_no_other(series):
    run = gasom.tune(series(30), "auto", params={"learner": "profile"}, trials=2, **QUIET)
    assert {member.params["learner"] for member in run.members} == {"profile"}
