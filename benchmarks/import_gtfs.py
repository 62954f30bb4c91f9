"""Time and memory of `transiteq import-gtfs` on made-up feeds of 500,000 and 5 million stop times.

    python benchmarks/import_gtfs.py

The larger city has ten times the routes and stops. Each import runs in a process of its own, for
a peak and for the whole day, which keeps every row. Exits with 1 if the cost grows much faster
than the feed.
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

STOPS, TRIPS = 25, 200  # of each route
SIZES = (5_000, 500_000, 5_000_000)  # the first measures what starting up costs
WINDOWS = (("07:00", "09:00"), ("00:00", "24:00"))


def write_feed(path, stop_times):
    """Routes on a grid, 400 m between stops, each sharing its last stop with the next route."""
    routes = range(stop_times // (STOPS * TRIPS))
    clock = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" for s in range(86_400)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as feed:

        def write(name, header, parts):
            with feed.open(name, "w") as file:
                file.write(f"{header}\n".encode())
                for part in parts:
                    file.write(part.encode())

        def calls(r, t):
            start = 5 * 3600 + 300 * t + r % 300
            times = (clock[start + (80 + t % 7) * i] for i in range(STOPS))
            first = r * (STOPS - 1)
            return "".join(f"t{r}_{t},{x},{x},s{first + i},{i}\n" for i, x in enumerate(times))

        write("calendar_dates.txt", "service_id,date,exception_type", ["day,20250604,1\n"])
        write("routes.txt", "route_id,route_type", (f"r{r},3\n" for r in routes))
        write(
            "stops.txt",
            "stop_id,stop_name,stop_lat,stop_lon",
            (
                f"s{s},Stop {s},{1 + s // 150 * 0.002:.5f},{1 + s % 150 * 0.0036:.5f}\n"
                for s in range(len(routes) * (STOPS - 1) + 1)
            ),
        )
        trips = [(r, t) for r in routes for t in range(TRIPS)]
        write(
            "trips.txt", "route_id,service_id,trip_id", (f"r{r},day,t{r}_{t}\n" for r, t in trips)
        )
        header = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
        write("stop_times.txt", header, (calls(r, t) for r, t in trips))


def measure(feed, folder, window, status=0, **variables):
    """Seconds on the clock and peak megabytes."""
    command = [sys.executable, "-m", "transiteq", "import-gtfs", feed, folder]
    command += ["--date", "2025-06-04", "--from", window[0], "--to", window[1]]
    with tempfile.TemporaryFile("w+") as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=log, stderr=log, env=os.environ | variables)
        _, ending, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        if os.waitstatus_to_exitcode(ending) != status:
            log.seek(0)
            sys.exit(log.read())
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    costs = {}
    print(f"{'stop times':>12} {'window':>13} {'seconds':>8} {'peak MB':>8}")
    with tempfile.TemporaryDirectory() as scratch:
        for size in SIZES:
            feed = Path(scratch, f"{size}.zip")
            write_feed(feed, size)
            for i, window in enumerate(WINDOWS):
                seconds, memory = measure(feed, Path(scratch, f"{size}-{i}"), window)
                costs[size, window] = seconds, memory
                print(f"{size:12,} {'-'.join(window):>13} {seconds:8.1f} {memory:8.0f}", flush=True)
        limit = {"TRANSITEQ_MAX_STOP_TIMES": str(SIZES[-1] - 1)}
        seconds, memory = measure(feed, Path(scratch, "refused"), WINDOWS[0], 2, **limit)
        print(f"Refusing the largest, one row past the limit: {seconds:.1f} s and {memory:.0f} MB")

    worst = 0.0
    for window in WINDOWS:
        start, small, large = (costs[size, window] for size in SIZES)
        growth = [(large[k] - start[k]) / max(small[k] - start[k], 0.1 * start[k]) for k in (0, 1)]
        worst = max(worst, *growth)
        print(
            f"{'-'.join(window)}: beyond starting up, 10 times the rows take {growth[0]:.1f} times "
            f"the time and {growth[1]:.1f} times the memory"
        )
    return int(worst > 15)


if __name__ == "__main__":
    sys.exit(main())
