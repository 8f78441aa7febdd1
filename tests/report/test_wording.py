import pytest

from gasom.report import scores
from gasom.report.curves import small_curve
from gasom.report.verdict import verdict

BASELINES = {
    "yesterday": {"mape": 4.0, "mae": 7.0, "rmse": 10.0},
    "last_week": {"mape": 5.0, "mae": 6.0, "rmse": 8.0},
}


@pytest.mark.parametrize(
    ("mape", "mae", "rmse", "tone", "words"),
    [
        (3, 5, 6, "good", "25.0 % lower RMSE than the best naive forecast (same time last week)."),
        (4.5, 5, 6, "mixed", "but its MAPE is 4.50 % against 4.00 %."),
        (None, 6.5, 6, "mixed", "but its MAE is 6.5 against 6."),
        (4.5, 6.5, 6, "poor", "on most measures"),
        (3, 5, 9, "poor", "its RMSE is 9 against 8."),
    ],
)
def test_each_measure_is_judged_against_its_best_naive_forecast(mape, mae, rmse, tone, words):
    test = {"mape": mape, "mae": mae, "rmse": rmse}
    judged = verdict({"model": "m", "test": test, "baselines": BASELINES})
    assert judged.tone == tone
    assert words in judged.text


def test_days_left_out_stand_beside_the_error_as_metered():
    summary = {
        "data": {"test_days": 52},
        "test": {"mape": None, "relative_mae": 12.5},
        "left_out": {"with missing readings": 8},
        "as_metered": {"mape": None, "mae": 30.0, "rmse": 82.5, "days": 60},
    }
    left_out, metered, undefined = scores.caveats(summary)
    assert left_out == "8 of 60 test days were left out (8 with missing readings)."
    assert metered.endswith("on 60 days: MAPE undefined, MAE 30, RMSE 82.5.")
    assert "12.50 % of the mean absolute load" in undefined


def test_a_small_curve_spans_its_box():
    curve = small_curve({"forecast": [1, 3], "lower": [0, 2], "upper": [2, 4]})
    assert curve.line == "0.0,30.0 50.0,10.0 100.0,10.0"
    assert curve.band == "0.0,20.0 50.0,0.0 100.0,0.0 100.0,20.0 50.0,20.0 0.0,40.0"
    assert small_curve(dict.fromkeys(["forecast", "lower", "upper"], (5,))).line == (
        "0.0,20.0 100.0,20.0"
    )
