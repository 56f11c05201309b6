CREATE TRIGGER audit_log_is_never_updated BEFORE UPDATE ON audit_log
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
CREATE TRIGGER audit_log_is_only_pruned BEFORE DELETE ON audit_log WHEN OLD.id > (SELECT pruned_id FROM audit_chain)
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
