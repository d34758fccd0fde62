"""Schedules for a few sensors that watch many sites, after chapter 3 of Boyko's dissertation."""

from tailsense.scheduling.search import Schedule, schedule
from tailsense.scheduling.sites import Sites

__all__ = ["Schedule", "Sites", "schedule"]
