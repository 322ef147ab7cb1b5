-- Rooms that hold frames.
CREATE TABLE rooms (
    id    INTEGER PRIMARY KEY,
    hash  BLOB NOT NULL UNIQUE, -- SHA-256 of the token
    bytes INTEGER NOT NULL      -- total length of its frames
) STRICT;

CREATE TABLE frames (
    sequence  INTEGER PRIMARY KEY,
    room      INTEGER NOT NULL, -- rooms.id
    stamp     INTEGER NOT NULL, -- random; with sequence, the frame's cursor
    stored_at INTEGER NOT NULL, -- Unix time in milliseconds
    json      BLOB NOT NULL
) STRICT;

CREATE INDEX frames_by_room ON frames (room);

CREATE TABLE channels (
    hash      BLOB PRIMARY KEY,
    stored_at INTEGER NOT NULL,
    json      TEXT NOT NULL
) STRICT, WITHOUT ROWID;
