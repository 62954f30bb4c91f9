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
# Approximate places of the ends, junctions and bends. Other stations are spread evenly between.
CORNERS = {
    "San Pablo": (-33.445, -70.723),
    "Pajaritos": (-33.458, -70.715),
    "Estación Central": (-33.451, -70.679),
    "Los Héroes": (-33.446, -70.660),
    "Baquedano": (-33.437, -70.634),
    "Tobalaba": (-33.418, -70.601),
    "Escuela Militar": (-33.414, -70.584),
    "Los Dominicos": (-33.408, -70.545),
    "La Cisterna": (-33.537, -70.664),
    "Lo Ovalle": (-33.517, -70.659),
    "Franklin": (-33.477, -70.649),
    "Rondizzoni": (-33.470, -70.656),
    "Santa Ana": (-33.438, -70.660),
    "Cal y Canto": (-33.433, -70.652),
    "Cementerios": (-33.414, -70.644),
    "Vespucio Norte": (-33.381, -70.646),
    "Plaza de Puente Alto": (-33.610, -70.576),
    "Elisa Correa": (-33.569, -70.584),
    "Vicente Valdés": (-33.526, -70.597),
    "Vicuña Mackenna": (-33.520, -70.596),
    "Quilín": (-33.488, -70.580),
    "Plaza Egaña": (-33.453, -70.571),
    "Príncipe de Gales": (-33.439, -70.573),
    "Santa Rosa": (-33.542, -70.634),
    "La Granja": (-33.541, -70.616),
    "Pedrero": (-33.508, -70.612),
    "Ñuble": (-33.467, -70.625),
    "Quinta Normal": (-33.440, -70.680),
    "Pudahuel": (-33.445, -70.741),
    "Las Parcelas": (-33.475, -70.740),
    "Del Sol": (-33.490, -70.753),
    "Plaza de Maipú": (-33.510, -70.757),
}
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
PROFILE = {
    "start": ["07:00", "07:30", "08:30"],
    "end": ["07:30", "08:30", "09:00"],
    "factor": [0.5, 1.0, 0.5],
}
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
            lines.append((f"{name} {direction}", headway, places, track))
            gaps = np.abs(np.diff(order, prepend=order[0])) * minutes / (len(passed) - 1)
            calls += [
                (lines[-1][0], passed[i][0], round(gap, 2))
                for i, gap in zip(order, gaps, strict=True)
            ]
    return (
        pd.DataFrame(lines, columns=["line", "headway", "vehicle_capacity", "group"]),
        pd.DataFrame(calls, columns=["line", "stop", "minutes"]),
    )


def stops() -> pd.DataFrame:
    tracks = []
    for text in STATIONS.values():
        names = [item.partition("+")[0] for item in text.split(", ")]
        corners = pd.DataFrame(CORNERS, index=["lat", "lon"]).T
        tracks.append(corners.reindex(names).interpolate().round(4))
    return pd.concat(tracks).rename_axis("stop").reset_index().drop_duplicates("stop")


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
    tables = dict(zip(("lines", "line_stops"), services(), strict=True))
    tables |= {"stops": stops(), "demand": demand(), "profile": pd.DataFrame(PROFILE)}
    for name, table in tables.items():
        table.to_csv(FOLDER / f"{name}.csv", index=False, lineterminator="\n")
