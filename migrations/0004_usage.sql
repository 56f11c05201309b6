-- AI usage. Money is micro-dollars. Nothing refers to a user or a workspace, since usage outlives both.

-- The ledger.
CREATE TABLE reservations (
    id TEXT PRIMARY KEY,
    status TEXT NOT NULL,
    reason TEXT,
    username TEXT NOT NULL,
    user_id TEXT NOT NULL,
    workspace TEXT NOT NULL,
    kind TEXT NOT NULL,
    model TEXT NOT NULL,
    note TEXT,
    estimate BIGINT,
    max_tokens BIGINT,
    input_tokens BIGINT,
    output_tokens BIGINT,
    cost BIGINT,
    created_at BIGINT NOT NULL,
    lapses_at BIGINT,
    decided_by TEXT,
    comment TEXT,
    workspace_id TEXT NOT NULL,
    -- The date in the site's time zone on which it was allowed, and so counts. Null if it never was.
    day TEXT,
    -- Hashes of the idempotency key, and of the request that came with it.
    retry_key TEXT,
    request_hash TEXT
);
CREATE UNIQUE INDEX reservations_by_retry_key ON reservations (retry_key) WHERE retry_key IS NOT NULL;
CREATE INDEX reservations_open ON reservations (lapses_at) WHERE lapses_at IS NOT NULL;
CREATE INDEX reservations_waiting ON reservations (id) WHERE status = 'needs_approval';
CREATE INDEX reservations_decided ON reservations (id) WHERE decided_by IS NOT NULL;
CREATE INDEX reservations_never_allowed ON reservations (created_at) WHERE day IS NULL;

-- The ledger's running totals, which are all that a new reservation reads.
CREATE TABLE usage_totals (
    user_id TEXT NOT NULL,
    -- A date, or a month such as 2030-01.
    period TEXT NOT NULL,
    texts BIGINT NOT NULL,
    images BIGINT NOT NULL,
    spent BIGINT NOT NULL,
    held BIGINT NOT NULL,
    -- The warnings that have been sent, so that none is sent twice.
    warnings TEXT NOT NULL,
    PRIMARY KEY (user_id, period)
);

-- What has been settled, for reports.
CREATE TABLE usage_days (
    day TEXT NOT NULL,
    user_id TEXT NOT NULL,
    workspace_id TEXT NOT NULL,
    model TEXT NOT NULL,
    username TEXT NOT NULL,
    workspace TEXT NOT NULL,
    texts BIGINT NOT NULL,
    images BIGINT NOT NULL,
    input_tokens BIGINT NOT NULL,
    output_tokens BIGINT NOT NULL,
    spent BIGINT NOT NULL,
    PRIMARY KEY (day, user_id, workspace_id, model)
);
