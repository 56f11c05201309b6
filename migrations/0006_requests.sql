-- A request goes with its user, its role or its workspace. Its audit entries stay.
CREATE TABLE access_requests (
    id TEXT PRIMARY KEY,
    status TEXT NOT NULL,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    workspace TEXT REFERENCES workspaces (slug) ON DELETE CASCADE,
    role TEXT REFERENCES roles (slug) ON DELETE CASCADE,
    resource_type TEXT,
    resource_id TEXT,
    action TEXT,
    reason TEXT NOT NULL,
    duration_seconds BIGINT,
    created_at BIGINT NOT NULL,
    decided_by TEXT,
    comment TEXT,
    expires_at BIGINT
);
CREATE INDEX access_requests_by_user ON access_requests (user_id, id);
CREATE INDEX access_requests_by_status ON access_requests (status, id);
