//! The two switches of the whole site, and what they ask of a login.

use policy::shipped::IAM_ADMIN;
use policy::wire::{SignInRules, SignInRulesInput};
use policy::{Error, Name};
use serde_json::json;

use super::Login;
use crate::audit::Event;
use crate::store::{Cells, Conditions, cells};
use crate::write::Statement;
use crate::{Caller, Result, Service, Visit};

/// How far a login has come.
pub enum Standing {
    SignedIn(Caller),
    NeedsCode,
    NeedsEnrolment,
}

impl Service {
    /// Anyone may know them.
    pub async fn sign_in_rules(&self) -> Result<SignInRules> {
        let read = |row: &mut Cells| {
            Ok(SignInRules { passwords: row.switch()?, require_second_factor: row.switch()? })
        };
        let mut found = Conditions::default()
            .fetch(
                &self.0.database.pool,
                ("SELECT passwords, require_second_factor FROM sign_in_rules", ""),
                read,
            )
            .await?;
        found.pop().ok_or_else(|| crate::Error::Internal("the table sign_in_rules is empty".to_owned()))
    }

    pub async fn set_sign_in_rules(&self, caller: &Caller, input: &SignInRulesInput) -> Result<SignInRules> {
        self.admit_to_changing_sign_in(caller)?;
        let old = self.sign_in_rules().await?;
        let new = SignInRules {
            passwords: input.passwords.unwrap_or(old.passwords),
            require_second_factor: input.require_second_factor.unwrap_or(old.require_second_factor),
        };
        if !new.passwords && old.passwords && self.ways_to_sign_in().await?.is_empty() {
            return Err(Error::conflict(
                "",
                "passwords can be switched off only while a provider is switched on",
            )
            .into());
        }
        if new != old {
            let update = Statement::new(
                "UPDATE sign_in_rules SET passwords = $1, require_second_factor = $2",
                cells![new.passwords, new.require_second_factor],
            );
            let event =
                Event { before: Some(json!(old).to_string().into()), ..Event::new("settings.update") };
            self.write_beside(
                caller,
                &[IAM_ADMIN],
                [update],
                event.about("settings", &"rules for signing in".into()).with(&json!(new)),
            )
            .await?;
        }
        Ok(new)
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
