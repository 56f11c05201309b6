use std::path::PathBuf;

use jiff::tz::TimeZone;

/// All servers of one site need the same.
#[derive(Clone)]
pub struct Settings {
    pub database_url: String,
    pub cache_url: Option<String>,
    /// Where days and months begin.
    pub time_zone: TimeZone,
    /// 0 keeps entries for ever.
    pub audit_retention_days: u16,
    pub secret_key_file: PathBuf,
    pub skills_folder: Option<PathBuf>,
    /// The proxy through which providers, sources and webhooks are reached.
    pub outbound_proxy: Option<String>,
    /// The domains, addresses and networks that are reached directly. This machine always is.
    pub outbound_no_proxy: Vec<String>,
}

impl Settings {
    pub fn new(database_url: &str) -> Self {
        Self {
            database_url: database_url.to_owned(),
            cache_url: None,
            time_zone: TimeZone::UTC,
            audit_retention_days: 90,
            secret_key_file: "portcullis.key".into(),
            skills_folder: None,
            outbound_proxy: None,
            outbound_no_proxy: Vec::new(),
        }
    }
}

impl Settings {
    /// `None` for PostgreSQL.
    pub fn database_file(&self) -> Option<PathBuf> {
        crate::store::file_of(&self.database_url)
    }
}
