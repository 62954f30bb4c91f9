import shutil

import pytest

import transiteq as te
from tests.cases import unwrapped
from tests.feeds import STOPS, TIMES, WEDNESDAY, WEEK


@pytest.fixture
def feed(tmp_path):
    """Each trip is "A 7:00, B 7:05/7:06, C, D 7:10 1 0": stop, times, pickup and drop-off types."""

    def write(*trips, routes=None, **files):
        rows = []
        for t, trip in enumerate(trips or ["A 7:00, B 7:05"]):
            for i, call in enumerate(trip.split(", ")):
                stop, times, *flags = [*call.split(), "", "", ""][:4]
                times = [f"{time}:00" if time else "" for time in times.split("/")]
                rows.append(",".join([f"t{t}", times[0], times[-1], stop, str(5 * i), *flags]))
        owners = routes or "r" * max(len(trips), 1)
        files = {
            "stops": STOPS,
            "routes": "route_id,route_short_name,route_type\nr,10,3\nm,M1,401\n",
            "calendar": f"{WEEK}\nwork,1,1,1,1,1,0,0,20250101,20251231\n",
            "trips": "route_id,service_id,trip_id\n"
            + "".join(f"{route},work,t{t}\n" for t, route in enumerate(owners)),
            "stop_times": "\n".join([TIMES, *reversed(rows)]) + "\n",
        } | files
        folder = tmp_path / "feed"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        for name, text in files.items():
            if text is not None:
                (folder / f"{name}.txt").write_text(text, encoding="utf-8")
        return folder

    return write


@pytest.fixture
def imported(tmp_path):
    def run(feed, date=WEDNESDAY, start="07:00", end="09:00", **options):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        made = te.import_gtfs(feed, tmp_path / "out", date=date, start=start, end=end, **options)
        loaded = te.load(tmp_path / "out")
        assert loaded.line_stops.equals(made.line_stops)
        assert loaded.lines.equals(made.lines)
        return loaded

    return run


@pytest.fixture
def account(tmp_path):
    return lambda: unwrapped((tmp_path / "out" / "README.txt").read_text(encoding="utf-8"))
