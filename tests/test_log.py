"""No problem floods the log."""

import logging

from edge.cli.logs import FloodFilter
from edge.core.problems import Problems
from tests.support.waiting import StillClock


def test_a_problem_that_comes_and_goes_is_logged_now_and_then_and_hides_no_other(caplog):
    caplog.set_level(logging.INFO)
    problems = Problems(clock := StillClock())
    for number in range(3600):
        problems.report("camera", f"fault {number % 2}")
        assert problems.current() == {"camera": f"fault {number % 2}"}
        problems.clear("camera")
        clock.advance(1)
    assert len(caplog.messages) <= 32
    assert "more that were not logged" in caplog.messages[-2]
    problems.report("storage", "full")
    assert caplog.messages[-1] == "storage: full"


def test_when_it_then_stays_the_log_says_so_once(caplog):
    problems = Problems(clock := StillClock())
    for _ in range(20):
        problems.report("camera", "dropped")
        problems.clear("camera")
    for _ in range(3600):
        problems.report("camera", "gone")
        clock.advance(1)
    assert caplog.messages[10:] == ["camera: gone (after 11 more that were not logged)"]


def test_any_other_warning_is_limited_by_its_line_of_code(caplog, cleanup):
    caplog.set_level(logging.INFO)
    (log := logging.getLogger("library")).addFilter(flood_filter := FloodFilter(clock := StillClock()))
    cleanup.callback(log.removeFilter, flood_filter)
    for number in range(1000):
        log.warning("wrong password %d", number)
        log.info("alarm")
        clock.advance(0.1)
    log.warning("another")
    assert caplog.messages.count("alarm") == 1000
    warnings = [message for message in caplog.messages if message != "alarm"]
    assert len(warnings) == 22 and "more that were not logged" in warnings[-2]
