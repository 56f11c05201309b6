-- Steps of an upgrade that take more than SQL. A start runs those that are listed, and deletes their rows.
CREATE TABLE pending_upgrades (
    name TEXT PRIMARY KEY
);
INSERT INTO pending_upgrades SELECT 'limit tokens' FROM revision WHERE revision > 0;
INSERT INTO pending_upgrades SELECT 'end mappings' FROM revision WHERE revision > 0;

-- Of a token that its owner made: the administrative permissions that it can ever use. Null is no limit.
ALTER TABLE tokens ADD COLUMN admin_limit TEXT;

-- Tells a permission that a later release added from a site's own of the same name.
ALTER TABLE permissions ADD COLUMN adopted BIGINT NOT NULL DEFAULT 0;

-- The facts behind the sources of the kind `ollama`.
CREATE TABLE ollama_servers (
    name TEXT PRIMARY KEY
);
INSERT INTO ollama_servers SELECT name FROM sources WHERE kind = 'ollama';

-- Sign-ins that named an account and could not be linked to it, for an administrator to approve. The newest counts.
CREATE TABLE link_requests (
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    provider TEXT NOT NULL REFERENCES providers (id) ON DELETE CASCADE,
    subject TEXT NOT NULL,
    claimed_name TEXT NOT NULL,
    at BIGINT NOT NULL,
    PRIMARY KEY (user_id, provider)
);

-- The receiver has asked not to be called before then.
ALTER TABLE webhooks ADD COLUMN paused_until BIGINT;

-- A month's settled requests, by cost.
CREATE INDEX reservations_by_cost ON reservations ((substr(day, 1, 7)), cost) WHERE cost IS NOT NULL;

-- The edits of a large change are stored in parts, so that no value has to hold them all. The first part is in
-- `changes`, and these follow it.
CREATE TABLE change_parts (
    revision BIGINT NOT NULL REFERENCES changes (revision) ON DELETE CASCADE,
    part BIGINT NOT NULL,
    edits TEXT NOT NULL,
    PRIMARY KEY (revision, part)
);
