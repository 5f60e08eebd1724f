"""The catalogue as retention sees it: queues of clips, over all the folders of an index."""

from collections.abc import Iterator, Sequence

from edge.archive.catalogue import Delivery
from edge.archive.index import Index
from edge.archive.retention import Candidate, Queue, Stock

_PAGE_LENGTH = 64


def stock_in(index: Index, settings: str, order: Sequence[Delivery], only: str = "1") -> Stock:
    """Without limits. `only` is a condition in SQL. A missing clip takes no room, and goes only by age."""

    def size_bytes(condition: str) -> int:
        return int(index.rows(f"SELECT total(size_bytes) FROM clips WHERE {condition}")[0][0])

    queues = []
    for delivery in order:
        condition = f"is_kept = 0 AND delivery = '{delivery}' AND {only}"
        stored, missing = (f"standing = '{standing}' AND {condition}" for standing in ("stored", "missing"))
        queues.append(Queue(size_bytes(stored), _oldest_first(index, stored, "size_bytes")))
        queues.append(Queue(0, _oldest_first(index, missing, "0")))
    return Stock(settings, queues, size_bytes(f"standing = 'stored' AND is_kept = 1 AND {only}"))


def _oldest_first(index: Index, condition: str, size: str) -> Iterator[Candidate]:
    now_s, count, length = index.odometer_s, 0, _PAGE_LENGTH
    query = (
        f"SELECT folder, id, {size}, ? - age_mark_s FROM clips WHERE {condition} ORDER BY age_mark_s, serial"
    )
    while rows := index.rows(f"{query} LIMIT ? OFFSET ?", now_s, length, count):
        yield from map(Candidate._make, rows)
        count, length = count + len(rows), 2 * length
