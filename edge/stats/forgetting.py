"""Averages that forget by the clock, so that they behave alike at every frame rate."""

import math


def forgetting_rate(elapsed_s: float, memory_s: float) -> float:
    """The weight of a new sample in an average whose past fades by 1/e every `memory_s`."""
    return -math.expm1(-elapsed_s / memory_s)
