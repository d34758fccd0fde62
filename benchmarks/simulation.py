"""The whole of `simulate` on Net6, against EPANET's quality runs on a sample of the same events."""

import time

import numpy as np
from epanet import toolkit as en

import cases
import tailsense as ts
from reporting import heading, in_a_new_process, row
from tailsense import datasets
from tailsense.water.events import expand
from tailsense.water.hydraulics import set_duration, solve_hydraulics
from tailsense.water.network import describe
from tailsense.water.project import open_project
from tailsense.water.reference import Reference

SAMPLE = 16


def ours(name: str, workers: int) -> tuple[float, int]:
    started = time.perf_counter()
    events = len(cases.simulate(name, workers=workers).events)
    return time.perf_counter() - started, events


def epanet_seconds_per_event(name: str) -> float:
    """The reference engine on saved hydraulics, with its concentrations read but not scored."""
    with open_project(datasets.network(name)) as project:
        network = describe(project)
        set_duration(project, cases.SIMULATIONS[name]["hours"])
        hydraulics = solve_hydraulics(project, network, continue_unbalanced=True, save=True)
        reference, events = Reference(project, network, hydraulics, 0.0), expand(ts.Injection(), network)
        # At tolerance 0, which the operator matches, EPANET is many times slower. Its default is the fairer peer.
        en.setoption(project.handle, en.TOLERANCE, 0.01)
        started = time.perf_counter()
        for event in np.random.default_rng(0).choice(len(events), SAMPLE, replace=False):
            reference.plume(events[event])
        return (time.perf_counter() - started) / SAMPLE


if __name__ == "__main__":
    ts.simulate(datasets.network("Net1"), "pd")  # Compiles the kernels.
    heading("Network", "Events", "One core", "Two cores", "Memory", "EPANET, one core", "Ratio")
    name = "Net6"
    (one, events), _ = in_a_new_process(ours, name, 1)
    (two, _), memory = in_a_new_process(ours, name, 2)
    peer = events * in_a_new_process(epanet_seconds_per_event, name)[0]
    row(name, events, f"{one:.0f} s", f"{two:.0f} s", f"{memory:.2f} GB", f"{peer:,.0f} s", f"{peer / one:.0f}")
