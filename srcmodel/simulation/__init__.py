"""Simulated TMS-EEG with a known cortical origin, for demonstrations, tests and power analyses."""

from srcmodel.simulation.activity import Patch, SlowWave, Wave
from srcmodel.simulation.network import Network
from srcmodel.simulation.trials import CAP, other_head, simulate

__all__ = ["CAP", "Network", "Patch", "SlowWave", "Wave", "other_head", "simulate"]
