-- Names are copied, not referred to, so that entries outlive their users.
-- {serial} is each database's own way to write a key that counts up.

CREATE TABLE audit_log (
    id {serial},
    at BIGINT NOT NULL,
    action TEXT NOT NULL,
    actor_type TEXT,
    actor_id TEXT,
    actor_name TEXT,
    token_id TEXT,
    target_type TEXT,
    target_id TEXT,
    target_name TEXT,
    channel TEXT NOT NULL,
    source TEXT NOT NULL,
    workspace TEXT,
    -- A slug can be used again after a deletion, and the new workspace must not see the old one's entries.
    workspace_id TEXT,
    resource_type TEXT,
    resource_id TEXT,
    before_json TEXT,
    after_json TEXT,
    address TEXT,
    user_agent TEXT,
    change_id TEXT,
    -- Set on the last entry of each action and workspace in a change: how much it stands for when folded.
    fold_entries BIGINT,
    fold_targets BIGINT
);
CREATE INDEX audit_by_time ON audit_log (at);
CREATE INDEX audit_by_action ON audit_log (action, id);
CREATE INDEX audit_by_actor ON audit_log (actor_id, id);
CREATE INDEX audit_by_target ON audit_log (target_id, id);
CREATE INDEX audit_by_change ON audit_log (change_id, id);
CREATE INDEX audit_by_resource ON audit_log (resource_id, id);
CREATE INDEX audit_by_workspace ON audit_log (workspace_id, id) WHERE workspace_id IS NOT NULL;
CREATE INDEX audit_folded ON audit_log (id) WHERE fold_entries IS NOT NULL;
