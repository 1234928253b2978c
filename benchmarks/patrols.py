"""Made-up tracks and finds from a known attacker, and what `records` and `fit` make of them.

python benchmarks/patrols.py intervals   # how often the 95% intervals hold the true weights, over 100 seeds
python benchmarks/patrols.py speed       # the time and memory of 100,000 and 1,000,000 track points
python benchmarks/patrols.py example     # writes examples/tracks.csv and examples/finds.csv again
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import shapely
from scipy.special import softmax

from payoff_env import fit_attacker, grid_sightings, patrol_records

EXAMPLES = Path(__file__).parents[1] / "examples"
KM = 1 / 111.2  # in degrees, near the equator
TRUTH = {"deterrable": (0.3, 0.4), "subjective": (-3.1, 0.3, 0.15)}
POWER = 0.7
MONTHS = np.arange("2024-01", "2025-02", dtype="datetime64[M]")


def park_cells(model: str = "deterrable") -> dict:
    """The cells of the manual's example. A `Subjective` can be fitted only where fines differ, so his go by zone."""
    zones = EXAMPLES / "zones.geojson"
    grid = grid_sightings(EXAMPLES / "sightings.csv", cell_km=3, smooth_km=2, boundary=zones, zones=zones, fine=10)
    cells = grid.columns()
    if model == "subjective":
        cells["attacker_penalty"] = -np.array([{"West": 6.0, "North": 10.0}.get(zone, 14.0) for zone in cells["zone"]])
    return cells


def made_up(cells: dict, model: str, seed: int) -> tuple[list[dict], list[dict]]:
    """Three teams move camp each month, and walk out and back on about half of its days.

    The attacker sets 400 snares a month, knowing last month's coverage. Each is found with a chance that grows as the
    distance walked in its cell to the `POWER`. Coverage and distance are measured here by shapely, not by `records`.
    """
    rng, weights = np.random.default_rng(seed), TRUTH[model]
    boxes = shapely.box(*(cells[edge] for edge in ("west", "south", "east", "north")))
    reward, penalty = cells["attacker_reward"], cells["attacker_penalty"]
    tracks, finds, coverage = [], [], np.zeros(len(boxes))
    camps = rng.choice(len(boxes), 3, p=softmax(reward / 3))
    for start, end in pairwise(MONTHS.astype("datetime64[D]")):
        days, effort, visits = np.arange(start, end), np.zeros(len(boxes)), []
        camps = np.where(rng.random(3) < 0.5, camps, rng.choice(len(boxes), 3, p=softmax(reward / 3)))
        for day in days:
            walked = np.zeros(len(boxes))
            for team, camp in zip("ABC", camps, strict=True):
                if rng.random() < 0.5:
                    headings = rng.uniform(0, 2 * np.pi) + np.arange(8) * np.pi / 4 + rng.normal(0, 0.3, 8)
                    steps = np.column_stack([np.cos(headings), np.sin(headings)]) * rng.uniform(1.5, 3) * KM
                    path = np.vstack([[cells["longitude"][camp], cells["latitude"][camp]], steps]).cumsum(0).round(4)
                    walked += shapely.length(shapely.intersection(boxes, shapely.LineString(path))) / KM
                    tracks += [
                        {"team": team, "time": f"{day} {7 + hour:02}:00", "longitude": x, "latitude": y}
                        for hour, (x, y) in enumerate(path.tolist())
                    ]
            effort += walked
            visits.append(walked > 0)
        terms = (reward, coverage * penalty) if model == "deterrable" else (coverage, reward, penalty)
        snares = rng.binomial(rng.multinomial(400, softmax(np.dot(weights, terms))), (effort / 400) ** POWER)
        for kind, counts in (("Snare", snares), ("Elephant dung", rng.poisson(effort / 100))):
            for cell in np.arange(len(boxes)).repeat(counts):
                west, south, east, north = boxes[cell].bounds
                x, y = rng.uniform((west + 1e-4, south + 1e-4), (east - 1e-4, north - 1e-4)).round(4).tolist()
                day = rng.choice(days[np.array(visits)[:, cell]])
                finds.append({"date": str(day), "kind": kind, "longitude": x, "latitude": y})
        coverage = np.mean(visits, axis=0)
    return tracks, sorted(finds, key=lambda find: find["date"])


def intervals(seeds: int = 100) -> None:
    for model, truth in TRUTH.items():
        cells, fits = park_cells(model), {"with the effort": [], "without it": []}
        for seed in range(1000, 1000 + seeds):
            records = patrol_records(cells, *made_up(cells, model, seed), kinds="snare").columns()
            fits["with the effort"].append(fit_attacker(records, model).columns())
            del records["effort_km"]
            fits["without it"].append(fit_attacker(records, model).columns())
        for way, found in fits.items():
            estimates, errors = (np.array([fit[title] for fit in found]) for title in ("estimate", "standard_error"))
            for name, true, each, error in zip(
                found[0]["weight"], (*truth, POWER), estimates.T, errors.T, strict=False
            ):
                held = (np.abs(each - true) < 1.96 * error).sum()
                print(f"{model}, {way}: {name} is {true}, mean estimate {each.mean():.3f}, held in {held} of {seeds}")


def write_tracks(path: Path, points: int) -> None:
    """Patrols of 1,000 points, 30 seconds apart, over a year."""
    rng, patrols = np.random.default_rng(0), points // 1000
    steps = rng.normal(0, 0.03 * KM, (patrols, 1000, 2)) + rng.normal(0, 0.01 * KM, (patrols, 1, 2))
    places = (rng.uniform((30.15, -2.4), (30.4, -2.25), (patrols, 1, 2)) + steps.cumsum(1)).round(6)
    days = np.datetime64("2024-01-01T06:00:00") + 86_400 * (np.arange(patrols) * 366 // patrols)
    walks = zip(places.tolist(), (days[:, None] + 30 * np.arange(1000)).tolist(), strict=True)
    with path.open("w") as file:
        if path.suffix == ".csv":  # as SMART spells it
            file.write("Patrol ID,Waypoint Date,Waypoint Time,X,Y\n")
            for number, (line, times) in enumerate(walks):
                for (x, y), when in zip(line, times, strict=True):
                    file.write(f'P{number},"{when:%b %d, %Y}",{when:%I:%M:%S %p},{x},{y}\n')
        elif path.suffix == ".gpx":
            file.write('<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">')
            for line, times in walks:
                file.write("<trk><trkseg>\n")
                for (x, y), when in zip(line, times, strict=True):
                    file.write(
                        f'<trkpt lat="{y}" lon="{x}"><ele>1412.5</ele><time>{when.isoformat()}Z</time></trkpt>\n'
                    )
                file.write("</trkseg></trk>")
            file.write("</gpx>")
        else:
            features = [
                {
                    "type": "Feature",
                    "properties": {"coordTimes": [f"{when.isoformat()}Z" for when in times]},
                    "geometry": {"type": "LineString", "coordinates": line},
                }
                for line, times in walks
            ]
            json.dump({"type": "FeatureCollection", "features": features}, file)


def speed() -> None:
    """Each figure is of a whole run of the command, in a new process."""
    with tempfile.TemporaryDirectory() as name:
        cells, out = Path(name, "cells.csv"), Path(name, "records.csv")
        grid_sightings(EXAMPLES / "sightings.csv", cell_km=1, boundary=EXAMPLES / "zones.geojson").save(cells)
        for suffix in ("csv", "gpx", "geojson"):
            for points in (100_000, 1_000_000):
                tracks = Path(name, f"tracks.{suffix}")
                # A child's peak memory starts from its parent's, so the parent must stay small.
                subprocess.run([sys.executable, __file__, "write", tracks, str(points)], check=True)
                command = [Path(sys.executable).with_name("payoff-env"), "records", cells, "--tracks", tracks]
                start = time.perf_counter()
                run = subprocess.Popen(
                    [*command, "--finds", EXAMPLES / "finds.csv", "--out", out], stderr=subprocess.DEVNULL
                )
                _, status, usage = os.wait4(run.pid, 0)
                assert status == 0
                wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
                print(f"{suffix}, {points:,} points: {wall:.1f} s, {cpu:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB")


def example() -> None:
    for name, rows in zip(("tracks", "finds"), made_up(park_cells(), "deterrable", 0), strict=True):
        lines = [
            f"Made-up {name} for sightings.csv",
            ",".join(rows[0]),
            *(",".join(map(str, r.values())) for r in rows),
        ]
        (EXAMPLES / f"{name}.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    logging.disable()
    warnings.simplefilter("ignore")  # without the effort, weights often have the wrong sign
    if sys.argv[1:2] == ["write"]:
        write_tracks(Path(sys.argv[2]), int(sys.argv[3]))
    elif len(sys.argv) == 2 and sys.argv[1] in ("intervals", "speed", "example"):
        globals()[sys.argv[1]]()
    else:
        sys.exit(__doc__)
