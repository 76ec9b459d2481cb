"""The tables of a fleet file, as the steps that build them. A released step never changes."""

#: "RLIF", which `PRAGMA application_id` shows.
APPLICATION_ID = 0x524C4946
#: A flight's place on its aircraft is its ledger's rank times this, plus its number there.
LEDGER_PLACES = 2**32

#: Step n takes a file from format n to n + 1, in one transaction with its version number.
MIGRATIONS: tuple[str, ...] = (
    """
CREATE TABLE settings (key TEXT PRIMARY KEY, value NOT NULL);
CREATE TABLE bundles (id TEXT PRIMARY KEY, name TEXT NOT NULL, added TEXT NOT NULL,
    content BLOB NOT NULL);
CREATE TABLE components (name TEXT PRIMARY KEY, design_damage_per_hour REAL NOT NULL,
    cap_hours REAL);
CREATE TABLE aircraft (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE,
    hours_before REAL NOT NULL);
CREATE TABLE ledgers (id TEXT PRIMARY KEY, aircraft INTEGER NOT NULL REFERENCES aircraft,
    rank INTEGER NOT NULL, flights INTEGER NOT NULL, seconds REAL NOT NULL, monitor TEXT,
    UNIQUE (aircraft, rank));
CREATE TABLE flights (id INTEGER PRIMARY KEY AUTOINCREMENT,
    aircraft INTEGER NOT NULL REFERENCES aircraft, place INTEGER NOT NULL, start_s REAL,
    seconds REAL NOT NULL, valid_values INTEGER NOT NULL, doubtful_seconds REAL NOT NULL,
    sha256 TEXT NOT NULL, source TEXT NOT NULL, bundle TEXT NOT NULL, UNIQUE (aircraft, place));
CREATE INDEX flights_by_content ON flights (sha256);
CREATE TABLE samples (flight INTEGER PRIMARY KEY REFERENCES flights ON DELETE CASCADE,
    content BLOB NOT NULL);
CREATE TABLE flight_damage (flight INTEGER NOT NULL REFERENCES flights ON DELETE CASCADE,
    component TEXT NOT NULL, onboard REAL NOT NULL, in_frame REAL NOT NULL,
    low_frequency REAL NOT NULL, margin REAL NOT NULL, gaps REAL NOT NULL,
    outside_envelope REAL NOT NULL, serial TEXT, fitting INTEGER, counted REAL, shown REAL,
    PRIMARY KEY (flight, component)) WITHOUT ROWID;
CREATE TABLE events (ledger TEXT NOT NULL REFERENCES ledgers, number INTEGER NOT NULL,
    kind TEXT NOT NULL, flight INTEGER NOT NULL, time TEXT NOT NULL, text TEXT NOT NULL,
    PRIMARY KEY (ledger, number, kind)) WITHOUT ROWID;
CREATE TABLE logbook (id INTEGER PRIMARY KEY, aircraft INTEGER NOT NULL REFERENCES aircraft,
    place INTEGER NOT NULL, hours REAL NOT NULL, exact INTEGER NOT NULL, UNIQUE (aircraft, place));
CREATE TABLE calibrations (id INTEGER PRIMARY KEY, aircraft INTEGER NOT NULL REFERENCES aircraft,
    after_place INTEGER NOT NULL, bundle TEXT REFERENCES bundles, sha256 TEXT, content TEXT);
CREATE TABLE parts (id INTEGER PRIMARY KEY, serial TEXT NOT NULL UNIQUE COLLATE NOCASE,
    component TEXT NOT NULL REFERENCES components, hours_before REAL NOT NULL, damage_before REAL);
CREATE TABLE installations (id INTEGER PRIMARY KEY, part INTEGER NOT NULL REFERENCES parts,
    aircraft INTEGER NOT NULL REFERENCES aircraft, after_place INTEGER NOT NULL,
    last_place INTEGER);
CREATE INDEX installations_by_part ON installations (part);
CREATE INDEX installations_by_aircraft ON installations (aircraft);
CREATE TABLE results (id INTEGER PRIMARY KEY, part INTEGER NOT NULL REFERENCES parts,
    bundle TEXT NOT NULL REFERENCES bundles, time TEXT NOT NULL, hours REAL NOT NULL,
    damage REAL NOT NULL, onboard REAL NOT NULL, details TEXT NOT NULL, flights TEXT NOT NULL);
CREATE INDEX results_by_part ON results (part);
CREATE TABLE inspections (id INTEGER PRIMARY KEY AUTOINCREMENT,
    part INTEGER NOT NULL REFERENCES parts, hours REAL NOT NULL, length_mm REAL,
    UNIQUE (part, hours));
CREATE TABLE inspection_plans (id INTEGER PRIMARY KEY, part INTEGER NOT NULL REFERENCES parts,
    time TEXT NOT NULL, inspections TEXT NOT NULL, due_hours REAL, details TEXT NOT NULL);
CREATE INDEX plans_by_part ON inspection_plans (part);
CREATE TABLE changes (id INTEGER PRIMARY KEY, time TEXT NOT NULL, text TEXT NOT NULL);
CREATE TABLE part_standings (part INTEGER PRIMARY KEY REFERENCES parts, standing TEXT NOT NULL);
CREATE TABLE aircraft_standings (aircraft INTEGER PRIMARY KEY REFERENCES aircraft,
    standing TEXT NOT NULL);
""",
    """
CREATE TABLE signing_keys (id TEXT PRIMARY KEY, value TEXT NOT NULL, signs TEXT NOT NULL,
    ledger TEXT, revoked TEXT);
CREATE TABLE vouched_files (sha256 TEXT PRIMARY KEY, key TEXT NOT NULL REFERENCES signing_keys);
CREATE TABLE flight_support (flight INTEGER NOT NULL REFERENCES flights ON DELETE CASCADE,
    component TEXT NOT NULL, unsupported_share REAL NOT NULL, warning TEXT,
    PRIMARY KEY (flight, component)) WITHOUT ROWID;
CREATE TABLE exceedances (flight INTEGER NOT NULL REFERENCES flights ON DELETE CASCADE,
    text TEXT NOT NULL, PRIMARY KEY (flight, text)) WITHOUT ROWID;
CREATE TABLE sign_offs (id INTEGER PRIMARY KEY, part INTEGER NOT NULL REFERENCES parts,
    time TEXT NOT NULL, reason TEXT NOT NULL, damage REAL NOT NULL, covers TEXT NOT NULL);
CREATE TABLE part_counts (part INTEGER PRIMARY KEY REFERENCES parts, starts INTEGER NOT NULL,
    landings INTEGER NOT NULL);
CREATE TABLE component_limits (name TEXT PRIMARY KEY REFERENCES components, limits TEXT NOT NULL,
    stop_damage REAL NOT NULL);
CREATE TABLE change_details (id INTEGER PRIMARY KEY, who TEXT NOT NULL, reason TEXT NOT NULL,
    work_order TEXT NOT NULL, date TEXT NOT NULL, part INTEGER, aircraft INTEGER,
    correction INTEGER NOT NULL, chain TEXT NOT NULL);
CREATE TABLE part_details (part INTEGER PRIMARY KEY REFERENCES parts, part_number TEXT NOT NULL,
    scrapped INTEGER NOT NULL, former TEXT NOT NULL, rate REAL NOT NULL, curve_ratio REAL NOT NULL,
    scale REAL NOT NULL, damage_floor REAL NOT NULL, hours_floor REAL NOT NULL);
CREATE TABLE aircraft_details (aircraft INTEGER PRIMARY KEY REFERENCES aircraft,
    added TEXT NOT NULL, logs_rotor_time INTEGER NOT NULL, starts_before INTEGER);
INSERT INTO aircraft_details
    SELECT id, strftime('%Y-%m-%dT%H:%M:%f+00:00', 'now'), 0, NULL FROM aircraft;
CREATE TABLE flight_details (flight INTEGER PRIMARY KEY REFERENCES flights ON DELETE CASCADE,
    time TEXT, ground_s REAL NOT NULL);
CREATE TABLE flight_marks (flight INTEGER NOT NULL REFERENCES flights ON DELETE CASCADE,
    mark INTEGER NOT NULL, PRIMARY KEY (flight, mark)) WITHOUT ROWID;
CREATE INDEX flights_by_mark ON flight_marks (mark);
CREATE TABLE installation_dates (installation INTEGER PRIMARY KEY REFERENCES installations
    ON DELETE CASCADE, installed TEXT, removed TEXT);
CREATE TABLE logbook_details (entry INTEGER PRIMARY KEY REFERENCES logbook ON DELETE CASCADE,
    time TEXT NOT NULL, starts INTEGER);
CREATE TABLE downloads (ledger TEXT NOT NULL REFERENCES ledgers ON DELETE CASCADE,
    name TEXT NOT NULL, flights INTEGER NOT NULL, written TEXT NOT NULL, ingested TEXT NOT NULL,
    events INTEGER NOT NULL, exceedances INTEGER NOT NULL, landings INTEGER NOT NULL,
    UNIQUE (ledger, flights, written));
CREATE TABLE readings (ledger TEXT NOT NULL REFERENCES ledgers, flight INTEGER NOT NULL,
    moment INTEGER NOT NULL, component TEXT NOT NULL, serial TEXT NOT NULL, shown REAL NOT NULL,
    counted REAL, hours_shown REAL, hours REAL,
    PRIMARY KEY (ledger, component, flight, moment)) WITHOUT ROWID;
CREATE TABLE ledger_starts (ledger TEXT PRIMARY KEY REFERENCES ledgers, root TEXT NOT NULL,
    follows TEXT NOT NULL, after_flight INTEGER NOT NULL, after_seconds REAL NOT NULL);
CREATE TABLE baselines (id TEXT PRIMARY KEY, ledger TEXT NOT NULL, time TEXT NOT NULL,
    sha256 TEXT NOT NULL);
CREATE TABLE replaced_standings (serial TEXT PRIMARY KEY COLLATE NOCASE, standing TEXT NOT NULL);
CREATE TABLE flight_regimes (flight INTEGER NOT NULL REFERENCES flights ON DELETE CASCADE,
    component TEXT NOT NULL, regime_based REAL, usage TEXT NOT NULL,
    PRIMARY KEY (flight, component));
CREATE INDEX events_by_kind ON events (kind, ledger);
""",
)
