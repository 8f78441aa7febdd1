"""From a load file to tomorrow's forecast: python load_forecast.py [FILE [COUNTRY]]

Without a file, it takes the bundled Portuguese series.
"""

import sys

import gasom

file = sys.argv[1] if len(sys.argv) > 1 else "portugal"
country = sys.argv[2] if len(sys.argv) > 2 else None

days = gasom.load(file, holidays=country)
run = gasom.tune(days, "ridge")
print(
    f"test MAE {run.test['mae']:.4g}; same time yesterday {run.baselines['yesterday']['mae']:.4g}"
)

gasom.save(run, "runs/load")
gasom.forecast(run).to_csv("tomorrow.csv")
print("Wrote tomorrow.csv and runs/load/report.html")
