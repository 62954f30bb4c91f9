"""An ``ipopt`` executable, or any solver of the same AMPL protocol.

It is run directly, since Pyomo's interface shares its temporary files between threads.
"""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyomo.core as pyo

from ..._errors import InputError
from ..._progress import report
from .._solution import Run, columns
from ._backend import HISTORY, stop_reason
from ._nl import load_solution, write_nl
from ._options import refused

_LOG_LINE = re.compile(r"^ *(\d+)r? *(\S+e\S+) +(\S+e\S+) +(\S+e\S+) +(-?[\d.]+) ", re.MULTILINE)
_SUMMARY = re.compile(r"^Number of Iterations\.*: *(\d+)", re.MULTILINE)
_TABLE_LEVEL = 5  # the least print_level at which IPOPT lists its iterations


def find_executable(given: str | os.PathLike[str] | None) -> str:
    """The given program; or ``ipopt`` on PATH, or where ``idaes get-extensions`` puts it."""
    if given is not None:
        found = shutil.which(os.fspath(given))
        if found is None:
            raise InputError(f"'{given}' is not a program that can be run. Check the path.")
        return os.path.abspath(found)
    homes = [os.environ.get("IDAES_DATA"), Path.home() / ".idaes"]
    if "LOCALAPPDATA" in os.environ:
        homes.append(Path(os.environ["LOCALAPPDATA"]) / "idaes")
    for path in [None, *(Path(home) / "bin" for home in homes if home)]:
        if found := shutil.which("ipopt", path=path):
            return os.path.abspath(found)
    raise InputError(
        "no ipopt executable was found on PATH or in idaes-pse's folder. Install one, name one "
        "with --executable, or use the default back end, casadi."
    )


class Executable:
    def __init__(
        self,
        model: pyo.ConcreteModel,
        executable: str | os.PathLike[str] | None,
        options: Mapping[str, Any],
    ) -> None:
        self._model, self._path = model, find_executable(executable)
        self._options, self._level = options, options["print_level"]
        if self._level not in range(13):
            raise refused(options, "print_level")
        try:
            answer = subprocess.run([self._path, "-v"], capture_output=True, text=True, timeout=30)
        except (OSError, subprocess.TimeoutExpired) as error:
            raise InputError(f"'{self._path}' cannot be run: {error}") from error
        self._version = (answer.stdout.strip() or "unknown version").splitlines()[0]

    def solve(self, read: Any = None) -> Run:
        """A program shows no iterates, so there is nothing to ``read``."""
        report(f"Running {Path(self._path).name}")
        began = time.perf_counter()
        options = {**self._options, "print_level": max(int(self._level), _TABLE_LEVEL)}
        with tempfile.TemporaryDirectory() as folder:
            stub = Path(folder) / "model.nl"
            with stub.open("w", newline="\n") as file:
                order = write_nl(self._model, file)
            # Left empty, so that IPOPT does not read ipopt.opt over the options that follow.
            options["option_file_name"] = str(stub.with_suffix(".opt"))
            stub.with_suffix(".opt").touch()
            words = [f'{k}="{v}"' if " " in str(v) else f"{k}={v}" for k, v in options.items()]
            built = time.perf_counter()
            ended = subprocess.run(
                [self._path, str(stub), "-AMPL", *words],
                capture_output=True,
                text=True,
                errors="replace",
            )
            seconds, log = time.perf_counter() - built, ended.stdout + ended.stderr
            answer = _read_sol(stub.with_suffix(".sol"))
        if "OPTION_INVALID" in log or "Invalid_Option" in log or "DYNAMIC_LIBRARY_FAILURE" in log:
            raise refused(self._options)
        if answer is None or len(answer[2]) != len(order.variables):
            said = " ".join(line for line in log.splitlines() if line not in words)[-400:].strip()
            raise InputError(f"'{self._path}' failed. Check its options. It said: {said}")
        status, duals, x = answer
        load_solution(self._model, order, x, duals)
        summary = _SUMMARY.search(log)
        if self._level:
            print(log[summary.start() :] if summary and self._level < _TABLE_LEVEL else log)
        rows = {
            int(i): (int(i), max(float(pr), float(du)), float(f), float(pr), 10 ** float(mu))
            for i, f, pr, du, mu in _LOG_LINE.findall(log)
        }
        return Run(
            iterations=int(summary[1]) if summary else max(rows, default=0),
            history=columns(list(rows.values()), *HISTORY),
            build_seconds=time.perf_counter() - began - seconds,
            solve_seconds=seconds,
            stopped=stop_reason(status),
            details={
                "backend": "executable",
                "backend_version": self._version,
                "ipopt_status": status,
            },
        )


def _read_sol(path: Path) -> tuple[str, list[float], list[float]] | None:
    """The message, duals and values in AMPL's solution file; None if there is no such thing."""
    try:
        message, _, rest = path.read_text(errors="replace").partition("\nOptions\n")
        lines = rest.split("\n")
        count = int(lines[0])
        with_tolerance = count > 4
        at = count + 1 - 2 * with_tolerance
        duals, values = int(lines[at + 1]), int(lines[at + 3])
        numbers = [float(line) for line in lines[at + 4 + with_tolerance :][: duals + values]]
    except (OSError, ValueError, IndexError):
        return None
    return (
        " ".join(message.replace("\b", "").split()).rpartition(": ")[2],
        numbers[:duals],
        numbers[duals:],
    )
