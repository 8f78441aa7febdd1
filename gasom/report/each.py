from gasom.report.many_scores import HEADER, score_row, worst_first  # noqa: F401
from gasom.runs.tables import long_csv, to_csv  # noqa: F401


def notices_csv(notices: dict[str, list[str]]) -> str:
    rows = ([name, said] for name, own in notices.items() for said in own)
    return to_csv(["series", "warning"], rows)


def verdict(summary: dict) -> str:
    series = summary["series"]
    return (
        f"{series['beat_naive']:,} of {series['succeeded']:,} series beat the best naive forecast."
    )


def average_rows(summary: dict) -> list:
    from gasom.report.scores import cells

    return [[key, *cells(summary[key])] for key in ("test", "median", "naive")]
