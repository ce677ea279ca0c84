"""Make the examples soy-to-the-ports and soy-year in data/. In the project's root: `python runs/soy_examples.py`.

The railway's stations and km are those of the thesis's example 2.1. Every other figure is invented.
"""

from pathlib import Path
from typing import Any

import wagonflow
from wagonflow.workbook import sheets_bytes

Sheets = dict[str, tuple[str, list[tuple[Any, ...]]]]  # the headers, with spaces between them, and the rows

DATA = Path(__file__).parents[1] / "data"
KM_A_DAY = 400  # of an empty wagon

COORDINATES = {
    "IE": (-23.35, -47.69), "SS": (-23.50, -47.46), "KE": (-23.60, -47.16), "SO": (-23.94, -46.33),
    "BV": (-22.89, -47.15), "CP": (-22.91, -47.06), "JY": (-23.19, -46.88), "ZZ": (-22.76, -47.15),
    "MG": (-22.37, -46.94), "RP": (-21.18, -47.81), "UB": (-19.75, -47.93), "UL": (-18.92, -48.28),
    "AK": (-18.65, -48.19), "RJ": (-22.89, -48.49), "BU": (-22.32, -49.07), "PP": (-22.13, -51.39),
    "PE": (-21.76, -52.11), "ML": (-22.21, -49.95), "PM": (-21.36, -51.86), "IQ": (-22.25, -47.82),
    "AR": (-21.79, -48.18), "RU": (-20.82, -49.38),
}  # fmt: skip
NEW_PLACES = [
    ("PD", "Pederneiras", -22.35, -48.77),
    ("AC", "Araçatuba", -21.05, -50.47),
    ("SM", "São Simão", -18.99, -50.55),
    ("SB", "São Sebastião", -23.81, -45.40),
    ("RV", "Rio Verde", -17.79, -50.92),
    ("CS", "Chapadão do Sul", -18.79, -52.62),
    ("DO", "Dourados", -22.22, -54.81),
    ("CR", "Cristalina", -16.77, -47.61),
]
HARVEST = {"RV": 4000, "CS": 2500, "DO": 2500, "CR": 2000}  # tonnes on a mean day
TRUCKS = [  # from, to, and the cost of a tonne
    ("RV", "SM", 48), ("RV", "AK", 85), ("RV", "RU", 105), ("RV", "SO", 245), ("CS", "SM", 66), ("CS", "RU", 100),
    ("DO", "PE", 80), ("DO", "SO", 255), ("CR", "AK", 62), ("CR", "SB", 240), ("JY", "SB", 62),
]  # fmt: skip
TRAINS = [  # from, to, and the days of a loaded trip
    ("PD", "SO", 3), ("RU", "SO", 3.5), ("AK", "SO", 4.5), ("PE", "SO", 4.5), ("PD", "JY", 2.5), ("AK", "JY", 4),
]  # fmt: skip
MONTHS = [  # its days, and its harvest against the mean
    ("Jan", 31, 0.6), ("Feb", 28, 2.4), ("Mar", 31, 3.2), ("Apr", 30, 2.6), ("May", 31, 1.4), ("Jun", 30, 0.7),
    ("Jul", 31, 0.4), ("Aug", 31, 0.3), ("Sep", 30, 0.2), ("Oct", 31, 0.1), ("Nov", 30, 0.05), ("Dec", 31, 0.05),
]  # fmt: skip
ABOUT = [
    ("The railway's stations and km, and the tonnes of the three demands, are example 2.1 of Mendes (1995).",),
    ("All else is invented for this example: the farms, the river, the ports, and every cost, time and limit.",),
    ("The towns are real, and their coordinates are approximate.",),
]


def network() -> Sheets:
    """Example 2.1, with a stop at Pederneiras, where the Tietê waterway meets the line from Bauru to Itirapina."""
    thesis = wagonflow.read_workbook(DATA / "thesis-2.1.xlsx")
    lines = {s.id: (s.from_station, s.to_station, s.km) for s in thesis.sections.values()}
    lines |= {"S19": ("BU", "PD", 35), "S23": ("PD", "IQ", 127)}
    sections = [
        (id, start, end, km, 14_000 if id == "S3" else 30_000, round(km / KM_A_DAY, 2), "rail")
        for id, (start, end, km) in lines.items()
    ]
    sections += [("R1", "SM", "AC", 330, 9000, 1.5, "river"), ("R2", "AC", "PD", 304, 9000, 1.5, "river")]
    fuel = [thesis.demands[id] for id in ("P1", "P2", "P7")]
    return {
        "sections": ("id from to km capacity_t empty_days mode", sections),
        "demands": (
            "id product origin destination tonnes_per_day cost_per_t payload_t loaded_days wagon_type",
            [(d.id, d.product, d.origin, d.destination, d.tonnes_per_day, 15, 50, 2, "TC") for d in fuel],
        ),
        "wagons": (
            "wagon_type fleet tare_t loaded_cost_per_km empty_cost_per_km mode",
            [("TC", 300, 25, 4, 2, "rail"), ("hopper", 900, 25, 4, 2, "rail"), ("barge", 24, 300, 40, 25, "river")],
        ),
        "stations": (
            "code name latitude longitude",
            [(code, station.name, *COORDINATES[code]) for code, station in thesis.stations.items()] + NEW_PLACES,
        ),
        "settings": ("setting value", [("unmet_penalty_per_t", 600)]),
    }


def cargo() -> Sheets:
    services: list[tuple[Any, ...]] = [(f"truck {a}-{b}", "soy", a, b, None, cost, None, None) for a, b, cost in TRUCKS]
    services += [("barge SM-PD", "soy", "SM", "PD", "barge", 10, 1500, 5)]
    services += [(f"train {a}-{b}", "soy", a, b, "hopper", 15, 70, days) for a, b, days in TRAINS]
    return {
        "services": ("id product origin destination wagon_type cost_per_t payload_t loaded_days", services),
        "supply": (
            "id product station tonnes_per_day",
            [(f"farms {place}", "soy", place, tonnes) for place, tonnes in HARVEST.items()],
        ),
        "markets": (
            "id product station tonnes_per_day",
            [("Santos", "soy", "SO", 8500), ("São Sebastião", "soy", "SB", 5000)],
        ),
        "terminals": (
            "id station product unload_t cost_per_t",
            [
                ("São Simão quay", "SM", "soy", None, 6),
                ("Pederneiras quay", "PD", "soy", 3500, 8),
                ("Jundiaí yard", "JY", "soy", 4000, 6),
            ],
        ),
    }


def year() -> Sheets:
    silos = {"RV": 550_000, "CS": 350_000, "DO": 350_000, "CR": 300_000}
    return {
        "settings": ("setting value", [("unmet_penalty_per_t", 600), ("jobs_per_period", 1)]),
        "periods": ("period days", [(month, days) for month, days, _ in MONTHS]),
        "calendar": (
            " ".join(["sheet", "row", *(month for month, _, _ in MONTHS)]),
            [
                ("supply", f"farms {place}", *(round(tonnes * share) for _, _, share in MONTHS))
                for place, tonnes in HARVEST.items()
            ],
        ),
        "stores": (
            "id station capacity_t cost_per_t_day",
            [(f"silos {place}", place, tonnes, 0.15) for place, tonnes in silos.items()],
        ),
        "maintenance": (
            "id section days factor first_period last_period",
            [("Serra do Mar track", "S3", 20, 0.5, None, None), ("Tietê lock", "R2", 25, 0, "Jun", "Nov")],
        ),
        "leases": ("wagon_type cost_per_day term_days", [("hopper", 60, 365), ("barge", 900, 365)]),
    }


EXAMPLES = {"soy-to-the-ports": (network, cargo), "soy-year": (network, cargo, year)}


def workbook(name: str) -> bytes:
    tables = {sheet: (headers.split(), rows) for part in EXAMPLES[name] for sheet, (headers, rows) in part().items()}
    return sheets_bytes(tables | {"about": (["note"], ABOUT)})


if __name__ == "__main__":
    for example in EXAMPLES:
        (DATA / f"{example}.xlsx").write_bytes(workbook(example))
