-- Room file 1. Each `sealed` is a record under the data key, and opens only in its own row.

-- The data key: its 32 bytes, or the line that seals it under a passphrase.
CREATE TABLE lock (key BLOB NOT NULL) STRICT;

-- One row: the ledger and the MLS group.
CREATE TABLE state (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;

-- `tag` is when the entry was stored. A serial is never used twice, as readers resume from one.
CREATE TABLE history (serial INTEGER PRIMARY KEY AUTOINCREMENT, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX history_by_tag ON history (tag);

-- Winning commits, to post again. `tag` is the epoch that each ended.
CREATE TABLE commits (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX commits_by_tag ON commits (tag);

-- Parcels that have counted, but cannot take effect yet. `tag` is their epoch.
CREATE TABLE waiting (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX waiting_by_tag ON waiting (tag);

-- Copies of parcels that have not counted. `tag` is a hash of their id and length.
CREATE TABLE copies (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX copies_by_tag ON copies (tag);

-- Hashes of the parcels and texts that are done with.
CREATE TABLE seen (serial INTEGER PRIMARY KEY, hash BLOB NOT NULL UNIQUE) STRICT;
