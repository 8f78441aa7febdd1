"""The grid operators whose files gasom can download, and the addresses of those files."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from gasom.data.reading.operator_layouts import LAYOUTS, OperatorLayout

_INTERIM_YEARS = 3  # the longest that a year waits to become final


@dataclass(frozen=True)
class Piece:
    """One file of an operator's archive."""

    name: str
    urls: tuple[str, ...]
    first: date
    last: date
    is_final: bool = True  # as opposed to an interim file, whose contents move on with time
    has_interim: bool = False  # an interim file may stand in for it, until it is published


@dataclass(frozen=True)
class Operator:
    layout: OperatorLayout
    site: str
    # Templates of `day`, a piece's first date, and of `zone` if each zone has its own file.
    paths: tuple[str, ...]  # the current one, and then any former ones
    filename: str
    period: str  # what one file covers, as a pandas period: "D", "M" or "Y"
    since: date  # no request is made for anything earlier
    interim_folder: str = ""  # the path to the layout's interim files

    def pieces(self, first: date, last: date, today: date) -> Iterator[Piece]:
        for period in pd.period_range(first, last, freq=self.period):
            day, end = period.start_time.date(), period.end_time.date()
            has_interim = bool(self.interim_folder) and day >= _interim_start(today)
            for zone in self.layout.zones if "{zone}" in self.filename else [""]:
                urls = tuple(self.site + path.format(day=day, zone=zone) for path in self.paths)
                if day >= self.layout.joined.get(zone, day):
                    name = self.filename.format(day=day, zone=zone)
                    yield Piece(name, urls, day, end, has_interim=has_interim)

    def interim(self, lacking: list[Piece], today: date) -> list[Piece]:
        """The files to fetch in place of recent ones that are lacking."""
        if not any(piece.has_interim for piece in lacking):
            return []
        names = [f"{stem}.zip" for stem in self.layout.interim_files]
        first, folder = _interim_start(today), self.site + self.interim_folder
        return [Piece(name, (folder + name,), first, today, is_final=False) for name in names]


def _interim_start(today: date) -> date:
    return date(today.year - _INTERIM_YEARS, 1, 1)


_REE_PATH = "/WSvisionaMovilesPeninsulaRest/resources/demandaGeneracionPeninsula"

OPERATORS = {
    "nyiso": Operator(
        layout=LAYOUTS["nyiso"],
        site="https://mis.nyiso.com",
        paths=("/public/csv/palIntegrated/{day:%Y%m}01palIntegrated_csv.zip",),
        filename="{day:%Y%m}01palIntegrated_csv.zip",
        period="M",
        since=date(2001, 6, 1),
    ),
    "aemo": Operator(
        layout=LAYOUTS["aemo"],
        site="https://aemo.com.au",
        paths=("/aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_{day:%Y%m}_{zone}.csv",),
        filename="PRICE_AND_DEMAND_{day:%Y%m}_{zone}.csv",
        period="M",
        since=date(1998, 12, 1),
    ),
    "rte": Operator(
        layout=LAYOUTS["rte"],
        site="https://eco2mix.rte-france.com",
        paths=("/download/eco2mix/eCO2mix_RTE_Annuel-Definitif_{day:%Y}.zip",),
        filename="eCO2mix_RTE_Annuel-Definitif_{day:%Y}.zip",
        period="Y",
        since=date(2012, 1, 1),
        interim_folder="/download/eco2mix/",
    ),
    "ree": Operator(
        layout=LAYOUTS["ree"],
        site="https://demanda.ree.es",
        paths=(
            _REE_PATH + "?curva=DEMANDAAU&fecha={day}",
            _REE_PATH + "?curva=DEMANDAQH&fecha={day}",
        ),
        filename="peninsula_{day}.jsonp",
        period="D",
        since=date(2007, 1, 1),
    ),
}
