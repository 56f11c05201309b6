-- Where the catalog fills itself from. An entry names its source in `resources.provenance`.
CREATE TABLE sources (
    id TEXT PRIMARY KEY,
    kind TEXT NOT NULL,
    resource_type TEXT NOT NULL,
    name TEXT NOT NULL,
    url TEXT NOT NULL,
    -- Encrypted under the key file.
    credential TEXT,
    interval_minutes BIGINT NOT NULL,
    next_sync_at BIGINT,
    last_sync TEXT,
    UNIQUE (resource_type, name)
);
