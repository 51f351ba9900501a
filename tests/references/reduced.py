"""Clearing times of systems that are already reduced, so that only the search is timed."""

from dataclasses import replace

import numpy as np

from tmib_cont.clearing.assessment import Assessment
from tmib_cont.clearing.search import search_clearing_time
from tmib_cont.common.options import Analysis
from tmib_cont.simulation.classical.simulator import ClassicalSimulator
from tmib_cont.simulation.trials import StabilityCriterion


def assessed(system, **analysis):
    return Assessment(system, ClassicalSimulator(system), Analysis(**analysis))


def detailed_clearing_times(simulator, window=3.0):
    criterion = StabilityCriterion(np.full(len(simulator.h), window))
    return search_clearing_time(simulator, criterion).tau


def true_clearing_time(system, window=None):
    return replace(assessed(system, window=window), with_ueps=False).times.clearing.tau
