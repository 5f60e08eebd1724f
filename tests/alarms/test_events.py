from hypothesis import given
from hypothesis import strategies as st

from edge.alarms.events import MOST_BOXES, EventBook
from edge.core.values import Box, Finding


def spans(evidence, gap_s):
    """The activity events of a run of frames a second apart."""
    book, events = EventBook(gap_s), []
    for time_s, seen in enumerate(evidence):
        events += book.record([Finding("motion", "activity", time_s)] * seen, time_s)
    return [(event.start_s, event.end_s) for event in events + book.end_all() if event.phase == "end"]


@given(st.lists(st.booleans(), max_size=40), st.sampled_from([0, 0.5, 2, 3.5]))
def test_evidence_less_than_the_gap_apart_is_one_event(evidence, gap_s):
    expected = []
    for time_s in (time_s for time_s, seen in enumerate(evidence) if seen):
        joins = expected and time_s - expected[-1][1] < max(gap_s, 1.1)
        expected.append((expected.pop()[0] if joins else time_s, time_s))
    assert spans(evidence, gap_s) == expected


def test_an_event_does_not_begin_before_the_last_one_ended():
    book = EventBook(gap_s=1)
    book.record([Finding("motion", "activity", start_s=0)], time_s=3)
    end, start = book.record([Finding("motion", "activity", start_s=0)], time_s=9)
    assert (end.end_s, start.start_s, start.raised_s) == (3, 3, 9)


def test_another_reason_is_another_tamper_event():
    book = EventBook(gap_s=5)
    book.record([Finding("tamper", "tamper", 0, reason="frozen")], 6)
    changes = book.record([Finding("tamper", "tamper", 7, reason="covered")], 7)
    assert [(event.phase, event.reason) for event in changes] == [("end", "frozen"), ("start", "covered")]


@given(st.lists(st.tuples(st.floats(0, 0.95), st.floats(0, 0.95)), min_size=1, max_size=60))
def test_a_few_boxes_cover_all_that_an_event_saw(corners):
    book, boxes = EventBook(gap_s=5), [Box(x, y, x + 0.05, y + 0.05) for x, y in corners]
    for time_s, box in enumerate(boxes):
        book.record([Finding("motion", "activity", 0, (box,))], time_s)
    (event,) = book.end_all()
    assert len(event.boxes) <= MOST_BOXES
    for left, top, right, bottom in boxes:
        assert any(
            b.left <= left and b.top <= top and b.right >= right and b.bottom >= bottom for b in event.boxes
        )
