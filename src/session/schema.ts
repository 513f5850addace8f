/** "OPKT", in the header of every session. */
export const APPLICATION_ID = 0x4f504b54;
export const FORMAT_VERSION = 1;
export const DATABASE_NAME = 'samples.db';

const SAMPLE_CLASS =
  'event INTEGER NOT NULL, application INTEGER NOT NULL, tgid INTEGER NOT NULL, tid INTEGER NOT NULL';
const SAMPLE_COLUMNS = `${SAMPLE_CLASS}, cpu INTEGER NOT NULL, image INTEGER NOT NULL, offset INTEGER NOT NULL`;

/** docs/session-format.md describes each table. */
export const SCHEMA = `
CREATE TABLE runs (
  id INTEGER PRIMARY KEY, source TEXT NOT NULL, target TEXT NOT NULL,
  cpu_type TEXT NOT NULL, cpu_name TEXT NOT NULL, mhz REAL NOT NULL, simulated INTEGER NOT NULL,
  started INTEGER NOT NULL, ended INTEGER,
  callgraph INTEGER NOT NULL, separate_thread INTEGER NOT NULL, separate_cpu INTEGER NOT NULL
) STRICT;
CREATE TABLE shortfalls (
  run INTEGER NOT NULL, kind TEXT NOT NULL, cause TEXT NOT NULL, count INTEGER NOT NULL,
  PRIMARY KEY (run, kind, cause)
) STRICT, WITHOUT ROWID;
CREATE TABLE events (
  id INTEGER PRIMARY KEY, name TEXT NOT NULL, description TEXT NOT NULL, count INTEGER NOT NULL,
  unit_mask INTEGER NOT NULL, unit_mask_description TEXT NOT NULL, unit TEXT NOT NULL,
  kernel INTEGER NOT NULL, user INTEGER NOT NULL
) STRICT;
CREATE TABLE images (
  id INTEGER PRIMARY KEY, kind TEXT NOT NULL, path TEXT NOT NULL, build_id TEXT, size INTEGER, modified REAL,
  embedded_offset INTEGER, embedded_name TEXT, content BLOB
) STRICT;
CREATE TABLE frames (
  id INTEGER PRIMARY KEY, parent INTEGER NOT NULL, image INTEGER NOT NULL, offset INTEGER NOT NULL
) STRICT;
CREATE TABLE samples (
  ${SAMPLE_COLUMNS}, callers INTEGER NOT NULL, count INTEGER NOT NULL,
  PRIMARY KEY (event, application, tgid, tid, cpu, image, offset, callers)
) STRICT, WITHOUT ROWID;
CREATE TABLE unconverted_samples (${SAMPLE_COLUMNS}, callers INTEGER NOT NULL, count INTEGER NOT NULL) STRICT;
CREATE TABLE arcs (
  ${SAMPLE_COLUMNS}, caller_image INTEGER NOT NULL, caller_offset INTEGER NOT NULL, count INTEGER NOT NULL,
  PRIMARY KEY (event, application, tgid, tid, cpu, image, offset, caller_image, caller_offset)
) STRICT, WITHOUT ROWID;
CREATE TABLE files (id INTEGER PRIMARY KEY, path TEXT NOT NULL) STRICT;
CREATE TABLE symbols (
  id INTEGER PRIMARY KEY, image INTEGER NOT NULL, name TEXT NOT NULL, offset INTEGER NOT NULL,
  address INTEGER NOT NULL, size INTEGER NOT NULL, file INTEGER, line INTEGER
) STRICT;
CREATE TABLE inlined_calls (id INTEGER PRIMARY KEY, next INTEGER, name TEXT NOT NULL, file INTEGER, line INTEGER) STRICT;
CREATE TABLE addresses (
  image INTEGER NOT NULL, offset INTEGER NOT NULL, address INTEGER NOT NULL,
  symbol INTEGER, file INTEGER, line INTEGER, inlined INTEGER,
  PRIMARY KEY (image, offset)
) STRICT, WITHOUT ROWID;
PRAGMA application_id = ${APPLICATION_ID};
PRAGMA user_version = ${FORMAT_VERSION};
`;
