"""The values of flags, from text."""

from argparse import ArgumentParser
from collections.abc import Callable, Sequence

from tailsense.files import number

Command = Callable[[str, str], ArgumentParser]
"""Adds a command with a name and a summary. Its `run` default takes the options and returns the exit status."""


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def assignments(words: Sequence[str], flag: str) -> dict[str, float]:
    pairs = [word.partition("=")[::2] for word in words]
    return {name: number(value, f"the value in {name}=VALUE", flag) for name, value in pairs}
