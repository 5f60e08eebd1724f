-- Version 1 of the index. `age_mark_s` is the odometer's reading, in seconds of running time.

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

CREATE TABLE clips (
    id         TEXT PRIMARY KEY,
    serial     TEXT NOT NULL UNIQUE,
    sequence   INTEGER NOT NULL,
    start_time TEXT NOT NULL,
    duration_s REAL NOT NULL,
    size_bytes INTEGER NOT NULL,
    sha256     TEXT NOT NULL,
    events     TEXT NOT NULL,
    delivery   TEXT NOT NULL,
    age_mark_s REAL NOT NULL
);
CREATE INDEX clips_by_delivery ON clips (delivery, serial);
