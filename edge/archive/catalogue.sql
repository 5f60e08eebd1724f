-- Version 2 of the catalogue. Every column that version 1 lacked has a default, so that an earlier release can
-- still write here after a failed upgrade.

CREATE TABLE clips (
    folder     TEXT NOT NULL DEFAULT '',  -- on a hub, the camera's id
    id         TEXT NOT NULL,
    serial     TEXT NOT NULL,
    sequence   INTEGER NOT NULL,
    run        TEXT,
    start_time TEXT NOT NULL,  -- empty if the seal cannot be read
    duration_s REAL NOT NULL,
    size_bytes INTEGER NOT NULL,
    sha256     TEXT NOT NULL,
    events     TEXT NOT NULL,
    delivery   TEXT NOT NULL,
    age_mark_s REAL NOT NULL,
    standing   TEXT NOT NULL DEFAULT 'stored',  -- or 'missing', or 'foreign'
    is_kept    INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (folder, id)
) WITHOUT ROWID;
CREATE INDEX clips_by_serial ON clips (serial);
CREATE INDEX clips_by_time ON clips (folder, start_time);
CREATE INDEX clips_by_age ON clips (standing, is_kept, delivery, age_mark_s, serial, size_bytes);
