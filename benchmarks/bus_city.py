"""mexico-city at full demand, from files to results, with its choice sets grown."""

import sys
import tempfile

from _common import STRICT, command, folder, machine, verdict

import transiteq as te

if __name__ == "__main__":
    print(machine())
    command("compare", folder("santiago"))  # compiles the kernels, if need be
    met = True
    with tempfile.TemporaryDirectory() as scratch:
        for model in sys.argv[1:] or STRICT:
            out = f"{scratch}/{model}"
            seconds, peak = command("solve", folder("mexico-city"), "--model", model, "--out", out)
            result = te.read_result(out)
            print(
                f"{model}: {len(result.routes):,} routes after {result.summary['growth_rounds']} "
                f"rounds, {(result.segments['delay'] > 0).sum():,} delays, residual "
                f"{result.residual:.0e}"
            )
            target = f"{seconds:.0f} s (300) and {peak:.2f} GB (3)"
            met &= verdict(target, result.converged and seconds < 300 and peak < 3)
    sys.exit(not met)
