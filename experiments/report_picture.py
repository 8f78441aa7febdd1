"""Redraw docs/report.png: the top of a report on the bundled data, as a browser shows it.

python experiments/report_picture.py
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import gasom

PICTURE = Path(__file__).parent.parent / "docs" / "report.png"
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
WINDOW = "1000,1080"  # pixels

browser = next(filter(None, map(shutil.which, BROWSERS)), None)
if browser is None:
    sys.exit(f"This needs one of these on PATH: {', '.join(BROWSERS)}.")

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch, "run")
    gasom.save(gasom.tune("portugal", "auto", cache=Path(scratch, "cache")), folder)
    flags = ["--headless", "--disable-gpu", "--hide-scrollbars", "--no-first-run"]
    flags += ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags += [f"--user-data-dir={scratch}/browser", f"--window-size={WINDOW}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # it refuses to start as root otherwise
        flags.append("--no-sandbox")
    page = (folder / "report.html").as_uri()
    subprocess.run([browser, *flags, f"--screenshot={PICTURE}", page], check=True)
