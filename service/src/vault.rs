//! Secrets that have to be read again are stored encrypted, under a key that lies outside the database.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use crate::audit::Event;
use crate::store::Conditions;
use crate::{Caller, Error, Result, Service, secret};

/// Each query gives the owners and the sealed secrets of one kind.
const STORED_SECRETS: [(&str, &str); 4] = [
    ("webhook secrets", "SELECT id, secret FROM webhooks"),
    ("client secrets of providers", "SELECT id, secret FROM providers WHERE secret IS NOT NULL"),
    ("credentials of sources", "SELECT id, credential FROM sources WHERE credential IS NOT NULL"),
    ("second factors", "SELECT user_id, seed FROM second_factors WHERE login_id IS NULL"),
];
/// Of each kind.
const SECRETS_TRIED: usize = 1000;

impl Service {
    /// Makes the key file if it is missing, unless secrets were stored under an earlier one. A new key would hide that
    /// the old file has to be found.
    pub(crate) async fn prepare_key(&self) -> Result<()> {
        if self.0.vault.0.exists() {
            return Ok(());
        }
        match self.key_file_warning().await? {
            Some(warning) => Err(policy::Error::conflict("", warning.trim_end_matches('.')).into()),
            None => self.0.vault.create(),
        }
    }

    /// For the command line: makes the key file although secrets were stored under another. Answers the warning that
    /// remains, if any.
    pub async fn create_key(&self, caller: &Caller) -> Result<Option<String>> {
        self.read_within(
            caller,
            |authority| authority.reach_of_any(&[]),
            |reading| reading.authority.require_system(),
        )?;
        if self.0.vault.0.exists() {
            return Err(self.0.vault.fault("exists already, and is never overwritten"));
        }
        self.0.vault.create()?;
        let event = Event::new("settings.update").about("settings", &"a new key file".into());
        self.write_beside(caller, &[], [], event).await?;
        self.key_file_warning().await
    }

    /// Says which stored secrets the key file does not open, and what to do about it.
    pub(crate) async fn key_file_warning(&self) -> Result<Option<String>> {
        let vault = &self.0.vault;
        let key = vault.key();
        let mut unreadable = Vec::new();
        for (kind, select) in STORED_SECRETS {
            let limit = format!("LIMIT {SECRETS_TRIED}");
            let read = |row: &mut crate::store::Cells| Ok((row.text()?, row.text()?));
            let stored = Conditions::default().fetch(&self.0.database.pool, (select, &limit), read).await?;
            let opens = |(owner, sealed): &&(policy::Name, policy::Name)| {
                key.as_ref().is_ok_and(|key| open_with(key, sealed, owner).is_some())
            };
            let count = stored.iter().filter(|secret| !opens(secret)).count();
            unreadable.extend((count > 0).then(|| format!("{kind} ({count})")));
        }
        if unreadable.is_empty() {
            return Ok(None);
        }
        let (file, unreadable) = (vault.0.display(), unreadable.join(", "));
        Ok(Some(if vault.0.exists() && key.is_err() {
            format!(
                "The key file {file} is unreadable or holds no key, so these stored secrets cannot be read: {unreadable}. \
                 Put the right file in its place. If that is lost for good, remove this one, run “portcullis key create” \
                 and set the secrets again."
            )
        } else if vault.0.exists() {
            format!(
                "The key file {file} does not open these stored secrets: {unreadable}. Put the right file in its place, \
                 or set those secrets again."
            )
        } else {
            format!(
                "The key file {file} is missing, so these stored secrets cannot be read: {unreadable}. Put the file back, \
                 or name it with --secret-key-file. If it is lost for good, run “portcullis key create” and set the \
                 secrets again."
            )
        }))
    }
}

/// The file is read at each use, so one that is put right takes no restart.
pub struct Vault(pub PathBuf);

impl Vault {
    /// The result opens only for the same `owner`, such as a row's id. [`Service::prepare_key`] comes first.
    pub fn seal(&self, plain: &str, owner: &str) -> Result<String> {
        let (nonce, mut sealed) = (secret::random::<NONCE_LEN>()?, plain.as_bytes().to_vec());
        self.key()?
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(owner), &mut sealed)
            .map_err(|_| Error::Internal("a secret cannot be encrypted".to_owned()))?;
        Ok(STANDARD.encode([&nonce[..], &sealed].concat()))
    }

    pub fn open(&self, sealed: &str, owner: &str) -> Result<String> {
        open_with(&self.key()?, sealed, owner)
            .ok_or_else(|| self.fault("is not the one that this secret was stored under"))
    }

    fn key(&self) -> Result<LessSafeKey> {
        let text =
            fs::read_to_string(&self.0).map_err(|error| self.fault(&format!("cannot be read ({error})")))?;
        let bytes = STANDARD.decode(text.trim_start_matches('\u{feff}').trim()).unwrap_or_default();
        let key = UnboundKey::new(&CHACHA20_POLY1305, &bytes)
            .map_err(|_| self.fault("does not hold 32 bytes in base64"))?;
        Ok(LessSafeKey::new(key))
    }

    fn create(&self) -> Result<()> {
        self.write_new_key().map_err(|error| self.fault(&format!("cannot be made ({error})")))
    }

    /// It appears whole or not at all, and only its owner can read it.
    fn write_new_key(&self) -> std::io::Result<()> {
        let folder =
            self.0.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        writeln!(file, "{}", STANDARD.encode(secret::random::<32>().map_err(std::io::Error::other)?))?;
        file.as_file().sync_all()?;
        match file.persist_noclobber(&self.0) {
            Err(lost) if lost.error.kind() != ErrorKind::AlreadyExists => Err(lost.error),
            _ => Ok(()),
        }
    }

    fn fault(&self, what: &str) -> Error {
        policy::Error::conflict("", format!("the --secret-key-file {} {what}", self.0.display())).into()
    }
}

fn open_with(key: &LessSafeKey, sealed: &str, owner: &str) -> Option<String> {
    let mut bytes = STANDARD.decode(sealed).ok()?;
    let (nonce, sealed) = bytes.split_first_chunk_mut()?;
    let plain = key.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(owner), sealed).ok()?;
    String::from_utf8(plain.to_vec()).ok()
}
