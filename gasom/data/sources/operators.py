"""The grid operators whose files gasom can download and recognises by their headers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import PurePosixPath

import pandas as pd

from gasom.data.reading.words import fold
from gasom.data.readings import Options


@dataclass(frozen=True)
class Piece:
    """One file of an operator's archive."""

    name: str
    urls: tuple[str, ...]
    first: date
    last: date
    is_final: bool = True  # as opposed to an interim file, whose contents move on with time


@dataclass(frozen=True)
class Operator:
    owner: str
    site: str
    # Templates of `day`, a piece's first date, and of `zone` if each zone has its own file.
    paths: tuple[str, ...]  # alternatives, tried in order
    filename: str
    period: str  # what one file covers, as a pandas period: "D", "M" or "Y"
    since: date  # no request is made for anything earlier
    headers: tuple[str, ...]  # columns that mark a table as this operator's
    options: Options  # what its files leave unsaid
    zone_column: str = ""  # in lower case
    zones: tuple[str, ...] = ()  # those that add up to its load
    # Zones that it once reported as one, by that one's name.
    merged: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Zones that joined later, and the first day of the month in which they did.
    joined: dict[str, date] = field(default_factory=dict)
    # Paths of the files that hold the years that are not final yet, the more reliable first.
    interim_paths: tuple[str, ...] = ()

    def pieces(self, first: date, last: date) -> Iterator[Piece]:
        for period in pd.period_range(first, last, freq=self.period):
            day, end = period.start_time.date(), period.end_time.date()
            for zone in self.zones if "{zone}" in self.filename else [""]:
                urls = tuple(self.site + path.format(day=day, zone=zone) for path in self.paths)
                if day >= self.joined.get(zone, day):
                    yield Piece(self.filename.format(day=day, zone=zone), urls, day, end)

    def interim(self, lacking: list[Piece], today: date) -> list[Piece]:
        """The files to fetch in place of recent ones that are lacking."""
        first = date(today.year - _INTERIM_YEARS, 1, 1)
        if not any(piece.first >= first for piece in lacking):
            return []
        return [
            Piece(PurePosixPath(path).name, (self.site + path,), first, today, is_final=False)
            for path in self.interim_paths
        ]


_INTERIM_YEARS = 3  # the longest that a year waits to become final
_REE_PATH = "/WSvisionaMovilesPeninsulaRest/resources/demandaGeneracionPeninsula"

OPERATORS = {
    "nyiso": Operator(
        owner="NYISO",
        site="http://mis.nyiso.com",
        paths=("/public/csv/palIntegrated/{day:%Y%m}01palIntegrated_csv.zip",),
        filename="{day:%Y%m}01palIntegrated_csv.zip",
        period="M",
        since=date(2001, 1, 1),
        headers=("Time Stamp", "Name", "PTID", "Integrated Load"),
        options=Options(value="Integrated Load", date_order="mdy"),
        zone_column="name",
        zones=(
            *("CAPITL", "CENTRL", "DUNWOD", "GENESE", "HUD VL", "LONGIL"),
            *("MHK VL", "MILLWD", "N.Y.C.", "NORTH", "WEST"),
        ),
        merged={"N.Y.C._LONGIL": ("N.Y.C.", "LONGIL")},
    ),
    "aemo": Operator(
        owner="AEMO",
        site="https://aemo.com.au",
        paths=("/aemo/data/nem/priceanddemand/PRICE_AND_DEMAND_{day:%Y%m}_{zone}.csv",),
        filename="PRICE_AND_DEMAND_{day:%Y%m}_{zone}.csv",
        period="M",
        since=date(1998, 12, 1),
        headers=("SETTLEMENTDATE", "TOTALDEMAND"),
        options=Options(value="TOTALDEMAND", date_order="dmy", stamps="end"),
        zone_column="region",
        zones=("NSW1", "QLD1", "SA1", "TAS1", "VIC1"),
        joined={"TAS1": date(2005, 5, 1)},
    ),
    "rte": Operator(
        owner="RTE",
        site="https://eco2mix.rte-france.com",
        paths=("/download/eco2mix/eCO2mix_RTE_Annuel-Definitif_{day:%Y}.zip",),
        filename="eCO2mix_RTE_Annuel-Definitif_{day:%Y}.zip",
        period="Y",
        since=date(2012, 1, 1),
        headers=("Périmètre", "Date", "Heures", "Consommation"),
        options=Options(value="Consommation"),
        interim_paths=(
            "/download/eco2mix/eCO2mix_RTE_En-cours-Consolide.zip",
            "/download/eco2mix/eCO2mix_RTE_En-cours-TR.zip",
        ),
    ),
    "ree": Operator(
        owner="REE",
        site="https://demanda.ree.es",
        paths=(
            _REE_PATH + "?curva=DEMANDAAU&fecha={day}",
            _REE_PATH + "?curva=DEMANDAQH&fecha={day}",
        ),
        filename="peninsula_{day}.jsonp",
        period="D",
        since=date(2007, 1, 1),
        headers=("ts", "dem"),
        options=Options(value="dem"),
    ),
}


def recognise(names: Sequence[str]) -> Operator | None:
    def key(name: str) -> str:
        return fold(name).replace(" ", "")

    present = set(map(key, names))
    return next((op for op in OPERATORS.values() if set(map(key, op.headers)) <= present), None)
