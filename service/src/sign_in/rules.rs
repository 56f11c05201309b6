//! The two switches of the whole site, and what they ask of a login.

use policy::shipped::IAM_ADMIN;
use policy::wire::{SignInRules, SignInRulesInput};
use policy::{Error, Name};
use serde_json::json;

use super::Login;
use crate::audit::Event;
use crate::sso::{self, StoredProvider};
use crate::store::{Cells, Conditions, Connection, cells};
use crate::write::{Statement, Work};
use crate::{Caller, Result, Service, Visit};

/// All settings for signing in. They depend on one another, so a change reads them together, within its transaction.
pub struct SignInSettings {
    pub rules: SignInRules,
    pub providers: Vec<StoredProvider>,
}

impl SignInSettings {
    async fn load(connection: &mut Connection) -> Result<Self> {
        Ok(Self { rules: load_rules(connection).await?, providers: sso::all_providers(connection).await? })
    }

    pub fn provider(&self, id: &str) -> policy::Result<&StoredProvider> {
        self.providers.iter().find(|it| it.shown.id == id).ok_or_else(|| Error::not_found("provider", id))
    }

    /// Fails if nobody could sign in with this provider switched off.
    pub fn can_do_without(&self, id: &str) -> policy::Result<()> {
        let enabled = Vec::from_iter(self.providers.iter().filter(|it| it.shown.enabled));
        if !self.rules.passwords && matches!(enabled[..], [only] if only.shown.id == id) {
            return Err(Error::conflict("", "nobody could sign in any more; switch passwords on first"));
        }
        Ok(())
    }
}

async fn load_rules(connection: &mut Connection) -> Result<SignInRules> {
    let read =
        |row: &mut Cells| Ok(SignInRules { passwords: row.switch()?, require_second_factor: row.switch()? });
    let select = ("SELECT passwords, require_second_factor FROM sign_in_rules", "");
    let mut found = Conditions::default().fetch(connection, select, read).await?;
    found.pop().ok_or_else(|| crate::Error::Internal("the table sign_in_rules is empty".to_owned()))
}

/// How far a login has come.
pub enum Standing {
    SignedIn(Caller),
    NeedsCode,
    NeedsEnrolment,
}

impl Service {
    /// Whether passwords are on, and whether a second factor is required. Anyone may know that.
    pub async fn sign_in_rules(&self) -> Result<SignInRules> {
        load_rules(&mut *self.0.database.pool.acquire().await?).await
    }

    pub async fn set_sign_in_rules(&self, caller: &Caller, input: &SignInRulesInput) -> Result<SignInRules> {
        self.change_sign_in(caller, |work, settings| {
            let old = settings.rules;
            let new = SignInRules {
                passwords: input.passwords.unwrap_or(old.passwords),
                require_second_factor: input.require_second_factor.unwrap_or(old.require_second_factor),
            };
            if !new.passwords && old.passwords && !settings.providers.iter().any(|it| it.shown.enabled) {
                return Err(Error::conflict(
                    "",
                    "passwords can be switched off only while a provider is switched on",
                )
                .into());
            }
            if new != old {
                work.extras.statements.push(Statement::new(
                    "UPDATE sign_in_rules SET passwords = $1, require_second_factor = $2",
                    cells![new.passwords, new.require_second_factor],
                ));
                let event =
                    Event { before: Some(json!(old).to_string().into()), ..Event::new("settings.update") };
                work.extras
                    .events
                    .push(event.about("settings", &"rules for signing in".into()).with(&json!(new)));
            }
            Ok(new)
        })
        .await
    }

    /// The one way to change the rules or a provider. The caller and the settings are both checked under the lock.
    pub(crate) async fn change_sign_in<T>(
        &self,
        caller: &Caller,
        build: impl FnOnce(&mut Work, SignInSettings) -> Result<T>,
    ) -> Result<T> {
        let changing = self.write_with(
            caller,
            &[IAM_ADMIN],
            |connection| Box::pin(SignInSettings::load(connection)),
            |work, settings| {
                work.authority.may_take_over_anyone()?;
                build(work, settings)
            },
        );
        Ok(changing.await?.data)
    }

    /// Asked on every request, so that gaining a permission or switching the rule on counts at once.
    pub async fn resume(&self, login: &Login, visit: Visit) -> Result<Standing> {
        let caller = self.as_user(&login.user, visit).await?;
        Ok(match self.has_second_factor(&login.user).await? {
            true if !login.has_code => Standing::NeedsCode,
            false if self.must_have_second_factor(&login.user).await? => Standing::NeedsEnrolment,
            _ => Standing::SignedIn(caller),
        })
    }

    pub(super) async fn must_have_second_factor(&self, user: &Name) -> Result<bool> {
        let policy = &self.0.replica.snapshot().policy;
        let administers = policy
            .account(user)
            .is_some_and(|account| !policy.subject(account, crate::now()).rank().is_empty());
        Ok(administers && self.sign_in_rules().await?.require_second_factor)
    }

    pub(crate) fn admit_to_changing_sign_in(&self, caller: &Caller) -> Result<()> {
        self.read(caller, IAM_ADMIN, |reading| reading.authority.may_take_over_anyone())
    }

    /// A provider can sign in as anyone, so it takes all that anyone can hold.
    pub fn admit_to_sign_in(&self, caller: &Caller) -> Result<()> {
        self.read(caller, IAM_ADMIN, |reading| reading.authority.require_everything())
    }
}
