"""Clearing times of systems that are already reduced, so that only the search is timed."""

from dataclasses import replace

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.classical import ClassicalSimulator
from tmib_cont.options import Analysis


def assessed(system, **analysis):
    return Assessment(system, ClassicalSimulator(system), Analysis(**analysis))


def true_clearing_time(system, window=None):
    return replace(assessed(system, window=window), with_ueps=False).clearing.tau
