"""Record what a release promises, so that tests can hold every later one to it.

    python scripts/record_release.py

writes tests/stored/releases/VERSION.json for the transiteq that Python imports. It
never overwrites a record. In a record, ``signatures`` has the parameters of each
function, class, method and command, and ``names`` the attributes, settings, options, files,
columns and summary keys that a program may rely on.
"""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
import warnings
from pathlib import Path

import pandas as pd
import typer.main

import transiteq as te
from transiteq.cli import main as command_line
from transiteq.cli._app import app
from transiteq.scenario.region._tables import EVERY

RELEASES = Path(__file__).resolve().parent.parent / "tests" / "stored" / "releases"
PROTOCOLS = ("__bool__", "__getitem__", "__iter__", "__len__", "_repr_html_")
OPTIONS = {
    "tol": 0.1,
    "max_iterations": 1,
    "warm_start": "x",
    "exponent": 1,
    "accumulate": True,
    "backend": "casadi",
    "executable": "x",
    "ipopt_options": {},
}
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "ARGUMENT")
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


def promises():
    """Those of the transiteq that Python imports."""
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", te.TransiteqWarning)
        names = attributes() | options() | outputs(Path(folder)) | program_parts()
    return {"signatures": signatures() | commands(), "names": names}


def broken(then, now):
    """A sentence for each promise of ``then`` that ``now`` does not keep."""
    found = []
    for where, names in then["names"].items():
        kept = now["names"].get(where, ())
        found += [f"{where}: {name} is gone" for name in names if name not in kept]
    for where, parameters in then["signatures"].items():
        if where not in now["signatures"]:
            found.append(f"{where} is gone")
        else:
            found += [f"{where}: {what}" for what in changes(parameters, now["signatures"][where])]
    return found


def changes(then, now):
    """How a call that suited the parameters ``then`` could fail, or mean something else, now."""
    old, new = ([p for p in each if p[1] in POSITIONAL] for each in (then, now))
    met = set()
    for place, (name, kind, required) in enumerate(old):
        by_name = kind == "POSITIONAL_OR_KEYWORD"
        if place >= len(new) or (by_name and new[place][:2] != [name, kind]):
            yield f"{name} is no longer argument {place + 1}"
        elif required:
            met.add(new[place][0])
    kinds = {name: kind for name, kind, _ in now}
    for name, kind, required in then:
        if kind in VARIADIC:
            if kind not in kinds.values():
                yield f"{name} is gone"
        elif kind not in POSITIONAL:
            also = {"KEYWORD_ONLY": "POSITIONAL_OR_KEYWORD", "VALUE": "REPEATED"}.get(kind, kind)
            if kinds.get(name) not in (kind, also):
                yield f"{name} is gone, or of another kind"
            elif required:
                met.add(name)
    yield from (f"{name} is now required" for name, _, must in now if must and name not in met)


def public_classes():
    return {name: item for name in te.__all__ if inspect.isclass(item := getattr(te, name))}


def members(kind):
    """What the package defines on a class for users: not what Exception or object lend it."""
    bases = [base for base in kind.__mro__ if base.__module__ not in ("builtins", "typing")]
    names = {name for base in bases for name in vars(base)}
    return sorted(name for name in names if not name.startswith("_") or name in PROTOCOLS)


def signatures():
    calls = {name: item for name in te.__all__ if inspect.isfunction(item := getattr(te, name))}
    for name, kind in public_classes().items():
        for member in ("__init__", *members(kind)):
            if inspect.isfunction(item := getattr(kind, member)):
                calls[f"{name}.{member}"] = item
    return {
        name: [
            [p.name, p.kind.name, p.default is p.empty and p.kind.name not in VARIADIC]
            for p in inspect.signature(call).parameters.values()
        ]
        for name, call in calls.items()
    }


def commands():
    def parameters(command):
        for p in command.params:
            if p.param_type_name == "argument":
                yield [p.name, "ARGUMENT", p.required]
            else:
                kind = "SWITCH" if p.is_flag else "REPEATED" if p.multiple else "VALUE"
                yield from ([flag, kind, p.required] for flag in (*p.opts, *p.secondary_opts))

    root = typer.main.get_command(app)
    every = {"transiteq": root} | {f"transiteq {k}": item for k, item in root.commands.items()}
    return {name: list(parameters(command)) for name, command in every.items()}


def attributes():
    found = {"transiteq": sorted(te.__all__), "examples": list(te.list_examples())}
    for name, kind in public_classes().items():
        fields = list(getattr(kind, "__dataclass_fields__", ()))
        values = [m for m in members(kind) if not inspect.isfunction(getattr(kind, m))]
        found[f"attributes of {name}"] = list(dict.fromkeys(fields + values))
        found[f"bases of {name}"] = [
            base.__name__
            for base in kind.__mro__[1:-1]
            if base.__name__ in te.__all__ or base.__module__ in ("builtins", "collections.abc")
        ]
    return found


def methods():
    """Each transit and road method of `transiteq methods`, with its function and an example."""
    with contextlib.redirect_stdout(io.StringIO()) as shown, contextlib.suppress(SystemExit):
        command_line(["methods"])
    rows = [re.split(r"\s{2,}", line.strip()) for line in shown.getvalue().splitlines()]
    for model, solvers in (row[:2] for row in rows if len(row) > 2 and row[0] != "model"):
        for solver in solvers.split(", "):
            for solve, example in ((te.solve, "fictitious-2"), (te.solve_road, "two-links")):
                if takes(solve, model, solver):
                    yield model, solver, solve, example


def takes(solve, model, solver, **options):
    """A call that gets as far as looking for its scenario has had its other arguments accepted."""
    try:
        solve("nowhere-at-all", model, solver, **options)
    except te.InputError as error:
        return "nowhere-at-all" in str(error)
    raise AssertionError("a scenario that does not exist was solved")


def options():
    return {
        f"options of {model}:{solver}": [
            name for name, value in OPTIONS.items() if takes(solve, model, solver, **{name: value})
        ]
        for model, solver, solve, _ in methods()
    }


def keys(values, prefix=""):
    for key, value in values.items():
        yield prefix + key
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{key}.")


def written(label, folder):
    """The files of a folder, with the columns or keys of each."""
    paths = sorted(path for path in folder.rglob("*") if path.is_file())
    found = {f"files of {label}": [path.relative_to(folder).as_posix() for path in paths]}
    for path in (path for path in paths if path.parent == folder):
        if path.suffix == ".csv":
            found[f"{label}: {path.name}"] = list(pd.read_csv(path, nrows=0))
        elif path.name == "summary.json":
            found[f"{label}: {path.name}"] = list(keys(json.loads(path.read_text("utf-8"))))
    return found


def tables(label, item):
    values = {name: getattr(item, name) for name in members(type(item))}
    frames = {name: value for name, value in values.items() if isinstance(value, pd.DataFrame)}
    return {f"{label}.{name}": list(map(str, frame.columns)) for name, frame in frames.items()}


def outputs(scratch):
    """What a run of each kind gives and writes, on the packaged examples."""
    runs = {}
    for model, solver, solve, example in methods():
        if solve is te.solve:
            example = te.load(example, give_up=60 if model == "capacitated-strategies" else None)
        runs[f"{model}:{solver}"] = solve(example, model, solver)
    for label, settings, limit in (
        ("no solution", {"demand_factor": 50}, None),
        ("not converged", {}, 1),
    ):
        try:
            te.solve(te.load("fictitious-2", **settings), "store-and-forward", max_iterations=limit)
        except te.SolveError as error:
            runs[label] = error.result
    road = runs["user-equilibrium:paths"]
    counts = road.links[["from_node", "to_node"]].assign(count=road.links["flow"])
    runs["calibrate_road"] = te.calibrate_road("two-links", counts)

    found = {}
    for number, (label, run) in enumerate(runs.items()):
        run.save(scratch / str(number))
        found |= written(label, scratch / str(number))
    solved = runs["store-and-forward:newton"]
    newton = ["store-and-forward:newton", "store-and-forward:balancing", "boarding:newton"]
    others = {
        "calibrate_road": runs["calibrate_road"],
        "compare": te.compare("fictitious-2", newton, observed=solved.segments),
        "compare_road": te.compare_road(
            "two-links", ["user-equilibrium:paths", "user-equilibrium:frank-wolfe"]
        ),
        "certificate": solved.certificate,
        "scenario": solved.scenario,
        "road scenario": road.scenario,
    }
    for label, item in others.items():
        found |= tables(label, item)
    found |= region_outputs(scratch)
    return found | {"study": list(te.study("fictitious-2", {"theta": [1]}, "boarding", jobs=1))}


def region_outputs(scratch):
    run = te.solve_region(te.load_region("riverside", list_paths=True))
    run.save(scratch / "region", report=False)
    found = written("a region's run", scratch / "region") | tables("a region's run", run)
    for period in ("2025", "2030"):
        found |= written(f"period {period}", scratch / "region" / period)
    te.diff(run["2035"], run["2035-metro"]).save(scratch / "policies")
    found |= written("a diff of regions", scratch / "policies")
    found |= tables("compare_region", te.compare_region(run.region, "strict"))
    for name in EVERY:
        found[f"a region's {name}"] = list(EVERY[name].columns)
    return found | {"a region's study": list(te.study(run.region, {"wait": ["queue"]}, jobs=1))}


def program_parts():
    """The sets, parameters, variables and constraints that users change a Pyomo model by."""
    programs = {"transit": te.build_model("fictitious-2")}
    for model in ("user-equilibrium", "system-optimum", "stochastic"):
        programs[model] = te.build_model(te.load_road("two-links"), model)
    return {f"parts of the {k} program": list(m.component_map()) for k, m in programs.items()}


def main():
    path = RELEASES / f"{te.__version__}.json"
    if path.exists():
        sys.exit(f"{path} is a promise already made. Raise the version first.")
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n}"
        for part, items in promises().items()
    ]
    RELEASES.mkdir(exist_ok=True)
    path.write_text("{\n" + ",\n".join(parts) + "\n}\n", encoding="utf-8")
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
