"""The files of grid operators, which are recognised by their headers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

from gasom.data.options import ReadOptions
from gasom.data.reading.words import fold


@dataclass(frozen=True)
class OperatorLayout:
    owner: str
    headers: tuple[str, ...]  # columns that mark a table as this operator's
    options: ReadOptions  # what its files leave unsaid
    zone_column: str = ""  # in lower case
    zones: tuple[str, ...] = ()  # those that add up to its load
    # Zones that it once reported as one, by the name of that combined zone.
    merged: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # Zones that joined later, and the first day of the month in which they did.
    joined: dict[str, date] = field(default_factory=dict)
    # The files of the years that are not final yet, without suffix, the more reliable first.
    interim_files: tuple[str, ...] = ()


LAYOUTS = {
    "nyiso": OperatorLayout(
        owner="NYISO",
        headers=("Time Stamp", "Name", "PTID", "Integrated Load"),
        options=ReadOptions(value="Integrated Load", date_order="mdy"),
        zone_column="name",
        zones=(
            *("CAPITL", "CENTRL", "DUNWOD", "GENESE", "HUD VL", "LONGIL"),
            *("MHK VL", "MILLWD", "N.Y.C.", "NORTH", "WEST"),
        ),
        merged={"N.Y.C._LONGIL": ("N.Y.C.", "LONGIL")},
    ),
    "aemo": OperatorLayout(
        owner="AEMO",
        headers=("SETTLEMENTDATE", "TOTALDEMAND"),
        options=ReadOptions(value="TOTALDEMAND", date_order="dmy", stamps="end"),
        zone_column="region",
        zones=("NSW1", "QLD1", "SA1", "TAS1", "VIC1"),
        joined={"TAS1": date(2005, 5, 1)},
    ),
    "rte": OperatorLayout(
        owner="RTE",
        headers=("Périmètre", "Date", "Heures", "Consommation"),
        options=ReadOptions(value="Consommation"),
        interim_files=("eCO2mix_RTE_En-cours-Consolide", "eCO2mix_RTE_En-cours-TR"),
    ),
    "ree": OperatorLayout(owner="REE", headers=("ts", "dem"), options=ReadOptions(value="dem")),
}


def recognise(names: Sequence[str]) -> OperatorLayout | None:
    def key(name: str) -> str:
        return fold(name).replace(" ", "")

    present = set(map(key, names))
    return next((op for op in LAYOUTS.values() if set(map(key, op.headers)) <= present), None)
