"""Write the packaged example `santiago-metro`: the 2013 services, with made-up demand.

Run it from the project's root. The demand is a gravity model, with no survey behind it.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import shortest_path

FOLDER = Path("transiteq/examples/santiago-metro")
TRIPS = 274_729

# A final "+R" or "+G" marks a station that only red or only green trains serve.
STATIONS = {
    "L1": "San Pablo, Neptuno, Pajaritos, Las Rejas, Ecuador, San Alberto Hurtado, "
    "Universidad de Santiago, Estación Central, Unión Latinoamericana, República, Los Héroes, "
    "La Moneda, Universidad de Chile, Santa Lucía, Universidad Católica, Baquedano, Salvador, "
    "Manuel Montt, Pedro de Valdivia, Los Leones, Tobalaba, El Golf, Alcántara, Escuela Militar, "
    "Manquehue, Hernando de Magallanes, Los Dominicos",
    "L2": "La Cisterna, El Parrón+G, Lo Ovalle, Ciudad del Niño+R, Departamental+G, Lo Vial+R, "
    "San Miguel+G, El Llano+R, Franklin, Rondizzoni+G, Parque O'Higgins+R, Toesca+G, Los Héroes, "
    "Santa Ana, Cal y Canto, Patronato+R, Cerro Blanco+G, Cementerios+R, Einstein+G, Dorsal+R, "
    "Zapadores, Vespucio Norte",
    "L4": "Plaza de Puente Alto, Las Mercedes+R, Protectora de la Infancia+G, "
    "Hospital Sótero del Río, Elisa Correa, Los Quillayes+R, San José de la Estrella+G, "
    "Trinidad+R, Rojas Magallanes+G, Vicente Valdés, Vicuña Mackenna, Macul, Las Torres+R, "
    "Quilín+G, Los Presidentes+R, Grecia+G, Los Orientales+R, Plaza Egaña, Simón Bolívar+G, "
    "Príncipe de Gales+R, Francisco Bilbao, Cristóbal Colón+G, Tobalaba",
    "L4A": "La Cisterna, San Ramón, Santa Rosa, La Granja, Santa Julia, Vicuña Mackenna",
    "L5": "Vicente Valdés, Bellavista de La Florida, Mirador+R, Pedrero+G, San Joaquín+R, "
    "Camino Agrícola+G, Carlos Valdovinos+R, Rodrigo de Araya+G, Ñuble, Irarrázaval, "
    "Santa Isabel+G, Parque Bustamante+R, Baquedano, Bellas Artes, Plaza de Armas, Santa Ana, "
    "Cumming+G, Quinta Normal+R, Gruta de Lourdes+G, Blanqueado+R, Lo Prado+G, San Pablo, "
    "Pudahuel, Barrancas+R, Laguna Sur, Las Parcelas+G, Monte Tabor+R, Del Sol+G, "
    "Santiago Bueras+R, Plaza de Maipú",
}
# name, track, colour, first and last station, headway, places, minutes end to end
SERVICES = [
    ("L1 San Pablo", "L1", "", "San Pablo", "Manquehue", 3.3, 1469, 34),
    ("L1 Pajaritos", "L1", "", "Pajaritos", "Los Dominicos", 3.2, 1469, 34),
    ("L2 red", "L2", "R", "La Cisterna", "Vespucio Norte", 5.7, 1431, 29),
    ("L2 green", "L2", "G", "La Cisterna", "Vespucio Norte", 5.9, 1431, 29),
    ("L4A", "L4A", "", "La Cisterna", "Vicuña Mackenna", 4.3, 805, 12),
]
for word, colour in (("red", "R"), ("green", "G")):
    SERVICES += [
        (f"L4 {word}", "L4", colour, "Plaza de Puente Alto", "Tobalaba", 4.9, 1610, 35),
        (f"L5 {word}", "L5", colour, "Vicente Valdés", "Plaza de Maipú", 6.7, 1255, 44),
        (f"L5 {word} Pudahuel", "L5", colour, "Vicente Valdés", "Pudahuel", 36.5, 1255, 33),
        (f"L5 {word} Quinta Normal", "L5", colour, "Vicente Valdés", "Quinta Normal", 19, 1255, 25),
    ]
# Made-up weights, by stretch of track; every other station has 1.
HOMES = [
    ("L1", "San Pablo", "Las Rejas", 3.0),
    ("L2", "La Cisterna", "Lo Ovalle", 3.0),
    ("L2", "Zapadores", "Vespucio Norte", 3.0),
    ("L4", "Plaza de Puente Alto", "Macul", 2.6),
    ("L5", "Vicente Valdés", "Mirador", 1.6),
    ("L5", "Pudahuel", "Plaza de Maipú", 1.2),
]
JOBS = [
    ("L1", "Los Héroes", "Escuela Militar", 5.0),
    ("L1", "Manquehue", "Los Dominicos", 3.0),
    ("L5", "Bellas Artes", "Santa Ana", 2.0),
]
DECAY = 0.06  # per station passed


def stretch(track: str, first: str, last: str) -> list[tuple[str, str]]:
    """The stations from one to another, each with its colour or ""."""
    stations = [item.partition("+")[::2] for item in STATIONS[track].split(", ")]
    names = [name for name, _ in stations]
    return stations[names.index(first) : names.index(last) + 1]


def services() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Stations are taken as evenly spaced along each service."""
    lines, calls = [], []
    for name, track, colour, first, last, headway, places, minutes in sorted(SERVICES):
        passed = stretch(track, first, last)
        served = [i for i, (s, c) in enumerate(passed) if c in ("", colour) or s in (first, last)]
        for direction, order in (("out", served), ("back", served[::-1])):
            lines.append((f"{name} {direction}", headway, places))
            gaps = np.abs(np.diff(order, prepend=order[0])) * minutes / (len(passed) - 1)
            calls += [
                (lines[-1][0], passed[i][0], round(gap, 2))
                for i, gap in zip(order, gaps, strict=True)
            ]
    return (
        pd.DataFrame(lines, columns=["line", "headway", "vehicle_capacity"]),
        pd.DataFrame(calls, columns=["line", "stop", "minutes"]),
    )


def demand() -> pd.DataFrame:
    tracks = [[item.partition("+")[0] for item in text.split(", ")] for text in STATIONS.values()]
    names = pd.Index(dict.fromkeys(name for track in tracks for name in track))
    joined = np.zeros((len(names), len(names)))
    for track in tracks:
        joined[names.get_indexer(track[:-1]), names.get_indexer(track[1:])] = 1
    homes, jobs = np.ones((2, len(names)))
    for weights, stretches in ((homes, HOMES), (jobs, JOBS)):
        for *where, weight in stretches:
            weights[names.get_indexer([name for name, _ in stretch(*where)])] = weight
    pull = jobs * np.exp(-DECAY * shortest_path(joined, directed=False))
    np.fill_diagonal(pull, 0)
    trips = pull * (TRIPS * homes / homes.sum() / pull.sum(axis=1))[:, None]
    origin, destination = np.nonzero(trips)
    rounded = np.diff(np.cumsum(trips[origin, destination]).round(1), prepend=0).round(1)
    return pd.DataFrame(
        {"origin": names[origin], "destination": names[destination], "trips": rounded}
    )


if __name__ == "__main__":
    for name, table in zip(("lines", "line_stops", "demand"), (*services(), demand()), strict=True):
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")
