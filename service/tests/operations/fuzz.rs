//! The parsers of this project, on good input that has been damaged. They may refuse it, and do nothing worse.

use policy::route::RequestPath;
use policy::wire::{Code, Paging};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{RngSeed, TestRunner};
use serde_json::json;
use service::scim::{Edit, Kind, Query};
use service::{Caller, Upload};

use crate::site::{Site, code};

#[rustfmt::skip]
const SPLINTERS: [&str; 32] = [
    "\"", "\\", "[", "]", "{", "}", "(", ")", ",", ";", ":", ".", "/", "%", "%2", "*", "@", " ", "\t", "\r", "\n", "\0", "\u{feff}",
    "é", "İ", "模", " and ", "-", "9999999999999999999999", "1e999", "sep=", "&a ",
];

fn damaged(originals: &'static [&'static str]) -> impl Strategy<Value = String> {
    let cuts =
        prop::collection::vec((any::<Index>(), 0..6usize, prop::option::of(select(&SPLINTERS[..]))), 1..4);
    (select(originals), cuts).prop_map(|(original, cuts)| {
        let mut text: Vec<char> = original.chars().collect();
        for (place, length, splinter) in cuts {
            let start = place.index(text.len() + 1);
            text.splice(start..text.len().min(start + length), splinter.unwrap_or_default().chars());
        }
        text.into_iter().collect()
    })
}

/// Also checks that the damage leaves some inputs good, and makes some bad.
fn fuzz(originals: &'static [&'static str], read: impl AsyncFn(&Site, &Caller, &str) -> Option<Code>) {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let site = runtime.block_on(Site::with(json!({ "users": [{ "id": "ada", "username": "ada" }] })));
    let looking = site.system.clone().previewing(Some(Paging::first(5)));
    let settings = ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1500)
    };
    let outcomes = std::cell::RefCell::new(std::collections::HashSet::new());
    let run = TestRunner::new(settings).run(&damaged(originals), |input| {
        let refusal = runtime.block_on(read(&site, &looking, &input));
        prop_assert!(!matches!(refusal, Some(Code::Internal | Code::Unavailable)), "{:?}", refusal);
        outcomes.borrow_mut().insert(refusal.is_some());
        Ok(())
    });
    assert_eq!((run, outcomes.into_inner().len()), (Ok(()), 2));
}

#[test]
fn spreadsheets() {
    let files = &[
        "sep=;\r\nStaff\r\nLogin;Role;Expires\r\n\"zoe\";viewer;31.01.2100 17:00\r\n",
        "user_id\tresource_type\tresource_id\texpires_at\nada\tskill\tpdf\t2100-01-31T10:00:00+02:00\n",
        "email,role,expires\nz@example.com,\"viewer, author\",1/31/2100 5:00 PM\n",
    ];
    fuzz(files, async |site, caller, file| {
        let upload = Upload { file: file.as_bytes(), options: &Default::default(), corrections: &[] };
        code(site.service.import(caller, upload).await)
    });
}

#[test]
fn policy_files_with_amounts_times_patterns_and_route_rules() {
    let files = &[
        "version: 1\nroles:\n- slug: r\n  permissions: [ai.*]\n  ai_limits: {monthly_cost_limit_usd: 12.5e-1, allowed_models: [a@*]}\n",
        r#"{"version":1,"route_rules":[{"method":"GET","path":"/v1/{id}/**","permission":"llm","resource_type":"skill","resource_id":"{id}"}]}"#,
        r#"{"version":1,"users":[{"username":"bo","roles":[{"role":"viewer","expires_at":"2100-01-31T10:00:00.5Z"}]}]}"#,
    ];
    fuzz(files, async |site, caller, file| code(site.service.apply(caller, file.as_bytes()).await));
}

#[test]
fn scim_filters() {
    let filters = &[
        r#"emails[type eq "wo\"rk"].value eq "a" and active eq true"#,
        "urn:ietf:params:scim:schemas:core:2.0:User:name.givenName pr",
    ];
    fuzz(filters, async |site, caller, filter| {
        code(site.service.scim_search(
            caller,
            &[Kind::User],
            &Query { filter: Some(filter.into()), ..Query::default() },
        ))
    });
}

#[test]
fn scim_paths() {
    let paths = &[
        r#"emails[type eq "work" and primary eq true].value"#,
        "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User:manager.value",
    ];
    fuzz(paths, async |site, caller, path| {
        let patch = json!({ "Operations": (["add", "replace", "remove"].map(|op| json!({ "op": op, "path": path, "value": "a@example.com" }))) });
        code(site.service.scim_edit(caller, Kind::User, "ada", Edit::Patch(&patch), &Query::default()).await)
    });
}

#[test]
fn forwarded_paths() {
    fuzz(&["/v1/skills/a%20b/../%C3%A9//run?x=%2F"], async |_, _, path| {
        RequestPath::parse(path).err().map(|_| Code::Invalid)
    });
}
