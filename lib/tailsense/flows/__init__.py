"""Minimum-cost flow when arcs fail at random, with the CVaR of the loss priced or limited, after Boyko, chapter 4."""

from tailsense.flows.decomposition import Flow, frontier, min_cost_flow
from tailsense.flows.network import FlowNetwork

__all__ = ["Flow", "FlowNetwork", "frontier", "min_cost_flow"]
