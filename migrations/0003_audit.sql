-- Names are copied, not referred to, so that entries outlive their users.
CREATE TABLE audit_log (
    -- Counts up from 1 without a gap. Its type is the one that each database finds a row by fastest.
    id {row_number} PRIMARY KEY,
    at BIGINT NOT NULL,
    -- The first word of the action.
    subject TEXT NOT NULL,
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
    fold_targets BIGINT,
    -- Of all the columns above, and of the hash of the entry before.
    hash TEXT NOT NULL
);
CREATE INDEX audit_by_time ON audit_log (at, id);
CREATE INDEX audit_by_subject ON audit_log (subject, at, id);
CREATE INDEX audit_by_action ON audit_log (action, at, id);
CREATE INDEX audit_by_actor ON audit_log (actor_id, at, id);
CREATE INDEX audit_by_target ON audit_log (target_id, at, id);
CREATE INDEX audit_by_resource_type ON audit_log (resource_type, at, id);
CREATE INDEX audit_by_resource ON audit_log (resource_id, at, id);
CREATE INDEX audit_by_change ON audit_log (change_id, at, id) WHERE change_id IS NOT NULL;
CREATE INDEX audit_by_workspace ON audit_log (workspace_id, at, id) WHERE workspace_id IS NOT NULL;
CREATE INDEX audit_folded ON audit_log (at, id) WHERE fold_entries IS NOT NULL;
CREATE INDEX audit_folded_changes ON audit_log (at, id) WHERE fold_entries IS NOT NULL AND change_id IS NOT NULL;

-- One row: the two ends of the chain. Whoever adds entries locks it first, which gives them one order.
CREATE TABLE audit_chain (
    pruned_id BIGINT NOT NULL,
    pruned_hash TEXT NOT NULL,
    last_id BIGINT NOT NULL,
    last_hash TEXT NOT NULL
);
INSERT INTO audit_chain VALUES (0, '', 0, '');

-- The triggers of the database's own file in this folder.
{append_only}
