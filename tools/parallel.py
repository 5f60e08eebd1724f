"""Spreads work over the cores."""

import multiprocessing
from collections.abc import Callable, Iterable

import cv2

_job: Callable[[int], object]


def in_parallel(work: Callable, items: Iterable) -> list:
    """The workers are forked, so only the results have to be pickled."""
    global _job
    listed = list(items)

    def _job(number: int) -> object:
        return work(listed[number])

    cv2.setNumThreads(0)  # OpenCV's threads do not survive a fork
    with multiprocessing.get_context("fork").Pool() as pool:
        return pool.map(_run, range(len(listed)), chunksize=1)


def _run(number: int) -> object:
    return _job(number)
