-- Version 1 of the index, which also has catalogue.sql. `age_mark_s` is the odometer's reading, in seconds of running time.

CREATE TABLE notes (
    name  TEXT PRIMARY KEY,
    value NOT NULL
);

-- One row for each phase of an event. Those not yet delivered are the outbox.
CREATE TABLE messages (
    serial     TEXT PRIMARY KEY,
    event_id   TEXT NOT NULL,
    kind       TEXT NOT NULL,
    phase      TEXT NOT NULL,
    payload    BLOB NOT NULL,
    delivered  INTEGER NOT NULL,
    age_mark_s REAL NOT NULL
);
CREATE INDEX messages_by_event ON messages (event_id);

CREATE TABLE thumbnails (
    event_id TEXT PRIMARY KEY,
    jpeg     BLOB NOT NULL
);
