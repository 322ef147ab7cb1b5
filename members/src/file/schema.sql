-- Room file 2. Each `sealed` is a record under the data key, and opens only in its own row.

-- `data_key` is its 32 bytes, or the line that seals it under a passphrase. `hash_key` is sealed under it.
-- `key` is empty. Version 1 has the data key there, so a program of that version that is still running stops.
CREATE TABLE lock (key BLOB NOT NULL, data_key BLOB NOT NULL, hash_key BLOB NOT NULL) STRICT;

-- One row: the ledger and the MLS group.
CREATE TABLE state (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;

-- `tag` is when the entry was stored. Readers resume from a serial, so serials rise by random steps:
-- a restored backup, or another file, then never gives the same one to another entry.
CREATE TABLE history (serial INTEGER PRIMARY KEY AUTOINCREMENT, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX history_by_tag ON history (tag);

-- Winning commits, to post again. `tag` is the epoch that each ended.
CREATE TABLE commits (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX commits_by_tag ON commits (tag);

-- Parcels that have counted, but cannot take effect yet. `tag` is their epoch.
CREATE TABLE waiting (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX waiting_by_tag ON waiting (tag);

-- Copies of parcels that have not counted. `tag` is a keyed hash of their id and length.
CREATE TABLE copies (serial INTEGER PRIMARY KEY, tag INTEGER NOT NULL, sealed BLOB NOT NULL) STRICT;
CREATE INDEX copies_by_tag ON copies (tag);

-- Keyed hashes of the parcels and texts that are done with.
CREATE TABLE seen (serial INTEGER PRIMARY KEY, hash BLOB NOT NULL UNIQUE) STRICT;
