-- What schema 2 adds to schema 1. It rewrites no frame, so it is quick on a store of any size.

-- From here on, rooms.bytes counts short frames alone.
ALTER TABLE rooms ADD COLUMN long_bytes INTEGER NOT NULL DEFAULT 0;
ALTER TABLE rooms ADD COLUMN has_evicted INTEGER NOT NULL DEFAULT 0;

-- The frames that are kept long.
CREATE TABLE long_frames (
    sequence INTEGER PRIMARY KEY, -- frames.sequence
    room     INTEGER NOT NULL     -- rooms.id
) STRICT;

CREATE INDEX long_frames_by_room ON long_frames (room);

-- The short frames whose successor in their room was evicted.
CREATE TABLE holes (
    sequence INTEGER PRIMARY KEY -- frames.sequence
) STRICT;

-- One row.
CREATE TABLE store (
    generation INTEGER NOT NULL,
    horizon    INTEGER NOT NULL -- the highest sequence that has passed the retention
) STRICT;

INSERT INTO store SELECT 0, coalesce(min(sequence) - 1, 0) FROM frames;
