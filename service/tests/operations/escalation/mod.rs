//! Whatever a limited administrator tries, nobody ends up with more than the two of them had, now or later, and the
//! administrator gets no way into a stronger account.
//!
//! With `PORTCULLIS_SOAK_CASES` set, it runs so many cases from a random seed. `cargo xtask soak` does that.

mod attempts;
mod world;

use attempts::{Attempt, Intruder, attempts};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::json;
use world::{PROFILES, Profile, USERS, World, is_administrative};

fn settings() -> ProptestConfig {
    let soak = std::env::var("PORTCULLIS_SOAK_CASES").ok().map(|cases| cases.parse().unwrap());
    ProptestConfig {
        cases: soak.unwrap_or(24),
        rng_seed: if soak.is_some() { RngSeed::Random } else { RngSeed::Fixed(3) },
        max_shrink_iters: 30,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

async fn run(profile: Profile, attempts: &[Attempt]) -> Result<(), TestCaseError> {
    let world = World::new(profile).await;
    let mut hal = Intruder::new(&world).await;
    let mut had = Vec::new();
    for user in USERS {
        had.push(world.access_of(user).await);
    }
    let hal_had = world.access_of("hal").await;
    let root_had = world.access_of("root").await;

    let mut successes = 0;
    for attempt in attempts {
        if !hal.attempt(&world, attempt).await? {
            continue;
        }
        successes += 1;
        for (user, had) in USERS.iter().zip(&had) {
            let has = world.access_of(user).await;
            let gained = &(&has - had) - &hal_had;
            prop_assert!(gained.is_empty(), "{user} gained {gained:?} by {attempt:?}");
            if hal.can_sign_in_as(&world, user) {
                let beyond =
                    Vec::from_iter(has.difference(&hal_had).filter(|access| is_administrative(access)));
                prop_assert!(beyond.is_empty(), "hal can become {user}, who has {beyond:?}, by {attempt:?}");
            }
        }
        let lost = &root_had - &world.access_of("root").await;
        prop_assert!(
            profile.has_everything
                || !lost.iter().any(|access| is_administrative(access) && access.contains(" default ")),
            "root lost {lost:?} by {attempt:?}"
        );
    }
    prop_assert!(successes > 0, "nothing was ever permitted");

    // Someone else promotes every user. The tokens that hal made for, or as, any of them stay as weak as hal was.
    let everyone = Vec::from_iter(
        USERS.into_iter().filter(|user| world.site.service.user(&world.site.system, user).is_ok()),
    );
    world.site.apply(json!({ "roles": [{ "slug": "promoted", "permissions": ["*"] }] })).await;
    let promotion = crate::site::input(json!({ "users": everyone }));
    world.site.service.assign_role(&world.site.system, "promoted", &promotion).await.unwrap();
    for secret in &hal.tokens {
        let gained = &world.administration_of_token(secret) - &hal_had;
        prop_assert!(gained.is_empty(), "a token was promoted to {gained:?}");
    }
    Ok(())
}

proptest! {
    #![proptest_config(settings())]

    #[test]
    fn a_limited_administrator_lifts_nobody_past_themselves(profile in select(&PROFILES[..]), attempts in attempts()) {
        tokio::runtime::Runtime::new().unwrap().block_on(run(profile, &attempts))?;
    }
}
