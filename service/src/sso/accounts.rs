//! From a provider's claims to an account.

use policy::model::text;
use policy::wire::{Provider, UserInput};
use policy::{Error, Name};
use serde_json::{Value, json};

use super::{Setback, groups};
use crate::store::{Conditions, cells};
use crate::write::{Statement, Work};
use crate::{Caller, Result, Service, Visit, sign_in};

impl Service {
    /// Finds, links or creates the account, and follows its groups, as one change. Returns the user's id, and why
    /// the groups were not followed.
    pub(super) async fn arrive(
        &self,
        provider: &Provider,
        claims: &Value,
        visit: &Visit,
    ) -> Result<Result<(Name, Option<String>), Setback>> {
        let subject = Name::from(claims["sub"].as_str().unwrap_or_default());
        if text::name("", &subject).is_err() {
            return Ok(Err(Setback::Rejected("its token has no subject that can be stored".to_owned())));
        }
        let same =
            Conditions::default().with("issuer = ? AND subject = ?", cells![&provider.issuer, &subject]);
        let known = same
            .fetch(&self.0.database.pool, ("SELECT user_id FROM identities", ""), |row| row.text())
            .await?
            .pop();
        let given = self.given_by_mappings(known.as_ref()).await?;
        let is_followed =
            !provider.mappings.is_empty() || given.iter().any(|(giver, _)| *giver == provider.id);
        let mut groups =
            if is_followed { groups::of(claims, &provider.groups_claim) } else { Ok(Vec::new()) };
        loop {
            let system = Caller::provisioning(visit);
            let arriving = self.write(&system, &[], |work| {
                let user = known.clone().map_or_else(|| work.first_sign_in(provider, claims), Ok)?;
                let user = work.person(&user)?;
                groups.iter().try_for_each(|groups| work.follow_groups(provider, &user, groups, &given))?;
                work.link(provider, (&user, &subject), groups.as_ref().err(), known.is_none());
                Ok(user)
            });
            match arriving.await {
                Err(crate::Error::Refused(Error::LockOut)) if groups.is_ok() => {
                    groups = Err("following the groups would leave no administrator".to_owned())
                }
                Err(crate::Error::Refused(refusal)) => {
                    return Ok(Err(Setback::NoAccount(
                        self.speaker(&Visit::default()).refusal(&refusal).trim_end_matches('.').to_owned(),
                    )));
                }
                outcome => {
                    let (user, warning) = (
                        outcome?.data,
                        groups
                            .err()
                            .map(|cause| format!("Teams and roles were left as they are, because {cause}.")),
                    );
                    if let Some(warning) = &warning {
                        self.note_warning(&provider.id, warning).await?;
                    }
                    return Ok(Ok((user, warning)));
                }
            }
        }
    }
}

impl Work<'_> {
    fn first_sign_in(&mut self, provider: &Provider, claims: &Value) -> policy::Result<Name> {
        let claim = |name: &str| {
            claims[name].as_str().map(str::trim).filter(|text| text::identifier("", text).is_ok())
        };
        // Entra ID says it with a claim of its own.
        let is_verified =
            ["email_verified", "xms_edov"].iter().any(|name| claims[name] == true || claims[name] == "true");
        let email = claim("email").filter(|email| text::email("", email).is_ok());
        let who = email.or(claim("preferred_username")).or(claim("sub")).unwrap_or_default();
        let refused = |why: &str| Err(Error::conflict("", format!("“{who}” {why}")));
        if let Some(account) = email.and_then(|email| self.draft.policy().find_account(email)) {
            let is_theirs = account
                .user
                .email
                .as_ref()
                .is_some_and(|own| Some(own.to_lowercase()) == email.map(str::to_lowercase));
            return match (provider.links_by_email, is_verified && is_theirs) {
                (true, true) => Ok(account.user.id.clone()),
                (true, false) => {
                    refused("names an account, but is not an email of it that the provider has verified")
                }
                (false, _) => refused("has an account, but this provider does not link by email"),
            };
        }
        // A second account would stay active when the directory deactivates the first.
        let mut namesakes = ["preferred_username", "sub"]
            .into_iter()
            .filter_map(|name| self.draft.policy().find_account(claim(name)?));
        if namesakes.any(|account| account.user.provisioned.is_some()) {
            return refused("has a provisioned account, and the provider sent no verified email of it");
        }
        if !provider.creates_users {
            return refused("has no account, and this provider creates none");
        }
        // An address that nobody has vouched for must not become an identifier: others would grant to it.
        let email = email.filter(|_| is_verified);
        let wished = claim("preferred_username")
            .or(claim("email"))
            .map(|name| if Some(name) == email { name } else { name.split('@').next().unwrap_or(name) });
        let stem = wished.filter(|name| text::identifier("", name).is_ok()).unwrap_or("user");
        let mut candidates =
            [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        let username = candidates
            .find(|name| self.draft.policy().accounts_named_like(name).next().is_none())
            .map(Name::from);
        self.create_user(&UserInput {
            username,
            email: Some(email.map(Name::from)),
            name: Some(claim("name").map(Name::from)),
            ..UserInput::default()
        })
    }

    fn link(
        &mut self,
        provider: &Provider,
        (user, subject): (&Name, &Name),
        warning: Option<&String>,
        is_new: bool,
    ) {
        let row = cells![
            &provider.issuer,
            subject,
            user,
            &provider.id,
            self.now,
            &warning.map(|text| Name::from(text.as_str()))
        ];
        let sql = match is_new {
            true => {
                "INSERT INTO identities (issuer, subject, user_id, provider, signed_in_at, warning) VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING"
            }
            false => {
                "UPDATE identities SET provider = $4, signed_in_at = $5, warning = $6 WHERE issuer = $1 AND subject = $2 AND user_id = $3"
            }
        };
        // An address can pass to a new employee, who must not inherit the account.
        self.statements.push(Statement::new(sql, row).or_fail(Error::conflict(
            "",
            "the account with this email belongs to someone else at this provider",
        )));
        let linked = is_new.then(|| {
            sign_in::event(self.draft.policy(), "auth.link", user)
                .with(&json!({ "provider": provider.id, "subject": subject }))
        });
        self.events.extend(linked);
    }
}
