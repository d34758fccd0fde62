"""Whole `evaluate` and `plan` commands on every 5-minute start, against EPANET on a sample of the same events."""

import argparse
import json
import resource
import subprocess
import sys
import time
from typing import Any

import numpy as np

import cases
import tailsense as ts
from reporting import heading, in_a_new_process, row
from simulation import EPANET_SAMPLE, epanet_seconds_per_event, keep_to
from tailsense.water.events import expand
from tailsense.water.network import read_network

DAYS = {
    "Net3": (72, "all", ["--sensors=5"]),
    "Net6": (96, "demand", ["--sensors=20"]),
    "BWSN_Network_2": (48, "demand", ["--sensors=20", "--continue-unbalanced"]),
}
"""By network: the hours, the nodes, and the flags of `plan`."""
LONGER = {"BWSN_Network_2": ["--time-limit=780"]}
"""So that the whole command ends within a quarter of an hour."""
WORK = {
    "Net3": ["cvar"],
    "Net6": ["score on 1", "worst", "mean", "cvar"],
    "BWSN_Network_2": ["score on 2", "cvar"],
}


def flags(name: str) -> list[str]:
    hours, nodes, more = DAYS[name]
    return [name, f"--hours={hours}", f"--nodes={nodes}", "--metric=pe", "--detection-limit=0.01", "--json", *more[1:]]


def command(words: list[str], cores: int) -> tuple[dict[str, Any], float, float]:
    """What it prints, its seconds from starting Python, and its memory in GB."""
    keep_to(cores)
    started = time.perf_counter()
    done = subprocess.run([sys.executable, "-m", "tailsense", *words], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout), time.perf_counter() - started, cases.peak_gigabytes(resource.RUSAGE_CHILDREN)


def words_of(name: str, work: str) -> tuple[list[str], int]:
    """The design that is scored is the one of least mean for events at 0:00."""
    if not work.startswith("score"):
        return ["plan", *flags(name), DAYS[name][2][0], f"--minimize={work}", *LONGER.get(name, [])], 2
    (design, _, _), _ = in_a_new_process(command, ["place", *flags(name), DAYS[name][2][0]], 2)
    return ["evaluate", *flags(name), "--start-hours=all", f"--at={','.join(design['sensors'])}"], int(work[-1])


def epanet(name: str) -> float:
    hours, nodes, _ = DAYS[name]
    events = expand(ts.Injection(nodes, "all"), read_network(name))
    chosen = np.random.default_rng(0).choice(len(events), EPANET_SAMPLE // 4, replace=False)
    return epanet_seconds_per_event([events[k] for k in chosen], name, hours) * len(events)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=list(DAYS), help=f"of {', '.join(DAYS)} (default: all)")
    for measure in ("worst", "cvar"):  # Compiles the kernels.
        ts.plan("Net1", 2, measure)
    heading("Network", "Events", "Work", "Cores", "Result", "Search", "Command", "Memory", "EPANET / command")
    for name in parser.parse_args().networks:
        peer, _ = in_a_new_process(epanet, name)
        for work in WORK[name]:
            words, cores = words_of(name, work)
            (answer, seconds, memory), _ = in_a_new_process(command, words, cores)
            if scored := words[0] == "evaluate":
                result = ", ".join(f"{key} {answer['statistics'][key]:,.0f}" for key in ("mean", "cvar", "worst"))
            else:
                proof = "proven" if answer["status"] == "optimal" else f"gap {answer['gap']:.1%}"
                result = f"{answer['objective']:,.2f}, {proof}"
            row(
                name, f"{answer['events']:,}", "score a design" if scored else f"least {work}", cores, result,
                "" if scored else f"{answer['seconds']:.0f} s", f"{seconds:.1f} s", f"{memory:.1f} GB",
                f"{peer / seconds:,.0f}",
            )  # fmt: skip
