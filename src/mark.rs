//! `isomush mark`

use std::path::{Path, PathBuf};

use isomush_formats::{FormatError, is_absent, read_study};
use isomush_proto::unique_name;
use isomush_store::{Decision, Location, Run, Verdict, Verdicts};

use crate::exit::{Exit, Failure};
use crate::output::{counted, say};

/// Record that you accept or reject scans' matches
///
/// A rejected scan leaves the model and the statistics, and an accepted one is no longer skipped as
/// doubtful. No match changes. A scan that is matched anew loses its verdict.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isomush mark run patient-17 patient-40 --reject --note 'motion artefact'
  isomush mark run patient-17 --clear
  isomush mark s3://bucket/run --table verdicts.csv")]
#[command(group = clap::ArgGroup::new("verdict").args(["accept", "reject", "clear"]))]
pub(crate) struct Args {
    /// The run's folder or URL
    run: Location,
    /// The scans, as `status` names them
    #[arg(
        value_name = "NAME",
        required_unless_present = "table",
        conflicts_with = "table",
        requires = "verdict"
    )]
    names: Vec<String>,
    /// Their matches are sound
    #[arg(long)]
    accept: bool,
    /// They are not to be used
    #[arg(long)]
    reject: bool,
    /// Take their verdicts back
    #[arg(long)]
    clear: bool,
    /// Why, in your own words
    #[arg(long, value_name = "TEXT", conflicts_with = "clear")]
    note: Option<String>,
    /// The columns `scan`, `verdict` (accepted, rejected or clear) and perhaps `note`, as in
    /// quality.csv; an empty verdict changes nothing
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
}

/// A scan's name, and its verdict from now on.
type Change = (String, Option<Verdict>);

pub(crate) fn execute(args: Args) -> Result<Exit, Failure> {
    let asked = match &args.table {
        Some(file) => args.of_table(file)?,
        None => (args
            .names
            .iter()
            .map(|it| (it.clone(), args.verdict(args.decision().flatten(), ""))))
        .collect(),
    };
    let (run, mut changes) = (Run::open_finished(&args.run)?, Verdicts::new());
    for (name, verdict) in asked {
        let earlier = changes.insert(run.find(&name)?.number, verdict.clone());
        if earlier.is_some_and(|it| it != verdict) {
            return Err(Failure::bad_input(format!("{name} is given two verdicts")));
        }
    }
    if changes.is_empty() {
        say("Nothing to do: the table has no verdict.")?;
        return Ok(Exit::Done);
    }
    run.mark(&changes, &unique_name())?;
    for (word, decision) in [
        ("Accepted", Some(Decision::Accepted)),
        ("Rejected", Some(Decision::Rejected)),
        ("Cleared the verdict of", None),
    ] {
        let alike = changes
            .values()
            .filter(|it| it.as_ref().map(|it| it.decision) == decision);
        if let count @ 1.. = alike.count() {
            say(format!("{word} {}.", counted(count, "scan")))?;
        }
    }
    Ok(Exit::Done)
}

impl Args {
    /// What the flags say, if anything.
    fn decision(&self) -> Option<Option<Decision>> {
        match (self.accept, self.reject) {
            (true, _) => Some(Some(Decision::Accepted)),
            (_, true) => Some(Some(Decision::Rejected)),
            _ => self.clear.then_some(None),
        }
    }

    fn verdict(&self, decision: Option<Decision>, own_note: &str) -> Option<Verdict> {
        let note = Some(own_note)
            .filter(|it| !it.is_empty())
            .or(self.note.as_deref());
        decision.map(|decision| Verdict {
            decision,
            note: note.unwrap_or_default().to_owned(),
        })
    }

    /// A table without verdicts takes that of the flags.
    fn of_table(&self, file: &Path) -> Result<Vec<Change>, Failure> {
        let refused = |cause: String| Failure::bad_input(format!("{}: {cause}", file.display()));
        let malformed = |cause: FormatError| refused(cause.to_string());
        let bytes = std::fs::read(file).map_err(|cause| refused(cause.to_string()))?;
        let table = read_study(&bytes).map_err(malformed)?;
        let words = match self.decision() {
            Some(_) if table.has("verdict") => {
                return Err(refused(
                    "it has its own verdicts, so give none as a flag".to_owned(),
                ));
            }
            Some(_) => Vec::new(),
            None => table.cells("verdict").map_err(malformed)?,
        };
        let (notes, mut changes) = (table.cells("note").unwrap_or_default(), Vec::new());
        for (row, name) in table.scans().enumerate() {
            let decision = match words.get(row).map(|it| it.to_lowercase()).as_deref() {
                None => self.decision().flatten(),
                Some("accept" | "accepted") => Some(Decision::Accepted),
                Some("reject" | "rejected") => Some(Decision::Rejected),
                Some("clear" | "cleared") => None,
                Some(word) if is_absent(word) => continue,
                Some(word) => {
                    return Err(refused(format!(
                        "{word:?} of {name} is not accepted, rejected or clear"
                    )));
                }
            };
            changes.push((
                name.to_owned(),
                self.verdict(decision, notes.get(row).unwrap_or(&"")),
            ));
        }
        Ok(changes)
    }
}
