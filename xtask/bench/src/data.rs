//! A role-mining data set, in which each entitlement becomes a skill, and the questions to ask of it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use fastrand::Rng;
use serde_json::{Value, json};

const QUESTIONS: usize = 20_000;

#[derive(Default)]
pub struct Role {
    pub slug: String,
    pub skills: Vec<String>,
    pub users: Vec<String>,
}

pub struct Question {
    pub user: String,
    pub skill: String,
    pub is_allowed: bool,
}

#[derive(Default)]
pub struct Data {
    pub roles: Vec<Role>,
    /// The slugs of each user's roles.
    pub users: BTreeMap<String, Vec<String>>,
    /// The slugs of the roles that give each skill.
    pub skills: BTreeMap<String, Vec<String>>,
    pub questions: Vec<Question>,
}

impl Data {
    /// Takes `FOLDER/NAME` for `NAME.roles.txt` and `NAME.pairs.txt`, or a folder that has americas_large.
    pub fn read(set: &Path) -> Result<Self> {
        let set = if set.is_dir() { set.join("americas_large") } else { set.to_owned() };
        let text = |ending: &str| {
            let file = format!("{}.{ending}.txt", set.display());
            fs::read_to_string(&file).with_context(|| format!("cannot read {file}"))
        };
        let mut roles: Vec<Role> = Vec::new();
        for (key, numbers) in text("roles")?.lines().filter_map(|line| line.split_once(':')) {
            let named = |letter: char| {
                numbers
                    .split([',', ' '])
                    .filter(|number| !number.is_empty())
                    .map(|number| format!("{letter}{number}"))
                    .collect()
            };
            match (key, roles.last_mut()) {
                ("role", _) => roles.push(Role { slug: format!("r{}", roles.len()), ..Role::default() }),
                ("permissions", Some(role)) => role.skills = named('p'),
                ("users", Some(role)) => role.users = named('u'),
                _ => {}
            }
        }
        let pair = |line: &str| {
            let mut numbers = line.split_whitespace();
            Some((format!("u{}", numbers.next()?), format!("p{}", numbers.next()?)))
        };
        Ok(Self::of(roles, &text("pairs")?.lines().filter_map(pair).collect()))
    }

    /// The shape of americas_large: one small role that most people hold, and many large ones that few do.
    pub fn generate() -> Self {
        let mut random = Rng::with_seed(1);
        let roles = (0..398).map(|number| {
            let (size, holders) =
                if number == 0 { (22, 0..2777) } else { (1 + random.usize(..27) * random.usize(..36), 0..0) };
            let skills: BTreeSet<_> = (0..size).map(|_| format!("p{}", random.usize(..10_127))).collect();
            Role {
                slug: format!("r{number}"),
                skills: skills.into_iter().collect(),
                users: holders.map(|user| format!("u{user}")).collect(),
            }
        });
        let mut roles: Vec<_> = roles.collect();
        for (turn, user) in (2437..3485).enumerate() {
            roles[1 + turn % 397].users.push(format!("u{user}"));
        }
        let pairs = roles.iter().flat_map(|role| {
            role.users.iter().flat_map(|user| role.skills.iter().map(|skill| (user.clone(), skill.clone())))
        });
        let pairs = pairs.collect();
        Self::of(roles, &pairs)
    }

    pub fn policy_file(&self) -> Value {
        let grant = |skill| json!({ "resource_type": "skill", "resource_id": skill });
        let roles = self.roles.iter().map(
            |role| json!({ "slug": role.slug, "grants": Value::from_iter(role.skills.iter().map(grant)) }),
        );
        let users = self.users.iter().map(|(name, slugs)| json!({ "username": name, "roles": Value::from_iter(slugs.iter().map(|slug| json!({ "role": slug }))) }));
        json!({ "version": 1, "roles": Value::from_iter(roles), "users": Value::from_iter(users) })
    }

    /// Half the questions are pairs that are allowed, and half are drawn at random.
    fn of(roles: Vec<Role>, pairs: &BTreeSet<(String, String)>) -> Self {
        let index = |names: fn(&Role) -> &Vec<String>| {
            let mut index: BTreeMap<String, Vec<String>> = BTreeMap::new();
            roles.iter().for_each(|role| {
                names(role)
                    .iter()
                    .for_each(|name| index.entry(name.clone()).or_default().push(role.slug.clone()))
            });
            index
        };
        let (users, skills) = (index(|role| &role.users), index(|role| &role.skills));
        let (mut random, allowed, all_users, all_skills) = (
            Rng::with_seed(2),
            Vec::from_iter(pairs),
            Vec::from_iter(users.keys()),
            Vec::from_iter(skills.keys()),
        );
        let questions = (0..QUESTIONS).filter_map(|_| {
            let pair = match random.bool() {
                true => (*random.choice(&allowed)?).clone(),
                false => ((*random.choice(&all_users)?).clone(), (*random.choice(&all_skills)?).clone()),
            };
            Some(Question { is_allowed: pairs.contains(&pair), user: pair.0, skill: pair.1 })
        });
        let questions = questions.collect();
        Self { roles, users, skills, questions }
    }
}
