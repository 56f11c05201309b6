//! What the console and the server say to each other about a file.

use policy::Name;
use policy::wire::{Applied, ApplyOptions, Correction, Impact, ImportOptions, Inspection, Problem, Progress};
use serde::{Deserialize, Serialize};

use crate::Done;

pub const SPREADSHEET_UPLOAD: &str = "/uploads/spreadsheet";
pub const POLICY_UPLOAD: &str = "/uploads/policy";

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Terms {
    /// Without it, nothing changes.
    pub is_confirmed: bool,
    pub workspace: Option<Name>,
    pub import: ImportOptions,
    pub corrections: Vec<Correction>,
    pub apply: ApplyOptions,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Progress(Progress),
    Inspected(Box<Inspection>),
    Compared(Box<(Applied, Impact)>),
    Done(Box<Done>),
    Failed(Problem),
}
