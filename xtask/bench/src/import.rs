//! Large spreadsheets, through the API.

use std::fmt::Write;

use anyhow::{Result, ensure};

use crate::site::Site;
use crate::table::{Column, in_milliseconds};
use crate::timed;

const ROWS: usize = 100_000;

pub fn measure(site: &Site) -> Result<Column> {
    let time = |(label, prefix, rows, rows_per_user): (&str, &str, usize, usize)| {
        let mut file = "username,email,name,role,resource_type,resource_id\n".to_owned();
        for (row, user) in (0..rows).map(|row| (row, row / rows_per_user)) {
            writeln!(
                file,
                "{prefix}{user},{prefix}{user}@example.com,Person {user},viewer,skill,skill-{}",
                row % 500
            )?;
        }
        let (took, answer) = timed(|| site.send(&crate::site::agent(), "POST /import", file))?;
        ensure!(answer["data"]["grants"] == rows, "the import answered {answer}");
        Ok((label.to_owned(), took))
    };
    let files = [
        ("1,000 rows for 100 users, as a baseline", "few", 1000, 10),
        ("100,000 rows for 10,000 users", "some", ROWS, 10),
        ("100,000 rows, each a new user with a role and a grant", "many", ROWS, 1),
    ];
    Ok(in_milliseconds(files.into_iter().map(time).collect::<Result<_>>()?))
}
