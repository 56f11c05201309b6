-- What signing in needs. None of it moves the revision, and every secret is stored as a hash.

CREATE TABLE passwords (
    user_id TEXT PRIMARY KEY REFERENCES users (id) ON DELETE CASCADE,
    hash TEXT NOT NULL,
    -- New with each password. A login counts only while it carries the current one.
    stamp TEXT NOT NULL
);

CREATE TABLE password_links (
    hash TEXT PRIMARY KEY,
    -- Null for the link that creates the first administrator.
    user_id TEXT REFERENCES users (id) ON DELETE CASCADE,
    expires_at BIGINT NOT NULL
);

CREATE TABLE logins (
    hash TEXT PRIMARY KEY,
    user_id TEXT NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    password_stamp TEXT NOT NULL,
    data TEXT NOT NULL,
    expires_at BIGINT NOT NULL
);
CREATE INDEX logins_by_user ON logins (user_id);

CREATE TABLE sign_in_failures (
    -- A hash of the name that was typed, which may have been a password.
    name_hash TEXT NOT NULL,
    address TEXT NOT NULL,
    at BIGINT NOT NULL
);
CREATE INDEX sign_in_failures_by_name ON sign_in_failures (name_hash);
CREATE INDEX sign_in_failures_by_address ON sign_in_failures (address);

CREATE TABLE token_uses (
    token_id TEXT PRIMARY KEY REFERENCES tokens (id) ON DELETE CASCADE,
    at BIGINT NOT NULL
);
