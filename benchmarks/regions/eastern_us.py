"""The deterministic model of examples/eastern-us.toml on two ranks: time, memory and misfits."""

import argparse
from pathlib import Path

import bayesseis as bs
from bayesseis.survey.region.linear import misfit_lines
from benchmarks import _common
from benchmarks.support import jobs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="a new folder for the configuration and the run")
    parser.add_argument("--unreconciled", action="store_true", help="with reconcile = false")
    arguments = parser.parse_args()
    config = _common.example("eastern-us", arguments.out)
    if arguments.unreconciled:
        config.write_text(config.read_text().replace("[grid]", "[grid]\nreconcile = false"))
    _common.warm_up()
    seconds, single, total = jobs.watched(jobs.start(2, *jobs.RUN, "run", "--linear-only", cwd=arguments.out))
    run = bs.open_run(arguments.out / "run")
    print(_common.machine(), run, *misfit_lines(run.model), sep="\n")
    print(f"{seconds:.0f} s; {total:.0f} MB in all, and {single:.0f} MB in the larger rank")


if __name__ == "__main__":
    main()
