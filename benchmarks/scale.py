"""How simulation grows with the events, and the largest cases from the file to a design."""

import argparse
import time
from pathlib import Path

import cases
import tailsense as ts
from reporting import heading, in_a_new_process, row
from tailsense import datasets

SENSORS, LIMIT = 20, 150


def simulated(name: str, starts: int, workers: int | None) -> tuple[ts.Impacts, float]:
    started = time.perf_counter()
    impacts = cases.simulate(name, events=ts.Injection(start_hours=range(starts)), workers=workers)
    return impacts, time.perf_counter() - started


def size_and_time(starts: int) -> tuple[int, int, float]:
    impacts, seconds = simulated("Net6", starts, workers=1)
    return len(impacts.events), impacts.impact.size, seconds


def growth() -> None:
    heading("Net6, start hours", "Events", "Pairs", "One core", "Memory", "Time / that of one start")
    first = None
    for starts in (1, 10):
        (events, pairs, seconds), memory = in_a_new_process(size_and_time, starts)
        first = first or seconds
        row(starts, f"{events:,}", f"{pairs:,}", f"{seconds:.1f} s", f"{memory:.2f} GB", f"{seconds / first:.1f}")


def to_designs(name: str, starts: int, measures: list[str], keep: Path | None) -> None:
    """A row for each measure, with the most memory that the process has held by then."""
    impacts, simulating = simulated(name, starts, workers=2)
    for measure in measures:
        started = time.perf_counter()
        design = ts.place(impacts, SENSORS, minimize=measure, time_limit=LIMIT, break_ties=False)
        placing = time.perf_counter() - started
        row(
            name, f"{len(impacts.events):,}", f"{impacts.impact.size:,}", measure, f"{design.objective:,.2f}",
            design.status, f"{design.gap:.2%}", f"{simulating:.0f} s", f"{placing:.0f} s",
            f"{simulating + placing:.0f} s", f"{cases.peak_gigabytes():.2f} GB",
        )  # fmt: skip
    if keep:
        impacts.write(keep / f"{name}.parquet")


def designs(keep: Path | None) -> None:
    heading("Network", "Events", "Pairs", "Measure", "Least", "Status", "Gap", "Simulate", "Place", "Both", "Memory")
    in_a_new_process(to_designs, "BWSN_Network_2", 1, ["mean"], keep)
    in_a_new_process(to_designs, "Net6", 24, ["mean", "worst"], keep)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="also write the large tables here")
    keep = parser.parse_args().keep
    small = ts.simulate(datasets.network("Net3"), "pd", hours=24)
    for measure in ("mean", "worst"):
        ts.place(small, 5, minimize=measure)  # Compiles the kernels.
    growth()
    print()
    designs(keep)
