//! What can go wrong with storage, in words that are safe to log.

use crate::bucket::{Cause, Failure};
use crate::{Key, Location};

/// A failure to read or write a run or its inputs.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    /// The storage did not do what was asked. Trying again may help.
    #[error("cannot {action} {path}: {cause}")]
    Unavailable {
        /// A verb.
        action: &'static str,
        /// The file or object.
        path: String,
        /// The storage's own words, without secrets.
        cause: String,
    },
    /// A bucket's name, endpoint, region or credentials are wrong. Trying again does not help, and
    /// no single file is to blame.
    #[error("cannot use {path}: {cause}")]
    Misconfigured {
        /// The bucket, or what was asked of it.
        path: String,
        /// What is wrong, without secrets.
        cause: String,
    },
    /// An input that is not there, or that this user may not read.
    #[error("cannot read {path}: {cause}")]
    Unreadable {
        /// The file or folder.
        path: Location,
        /// Why.
        cause: String,
    },
    /// A result that has appeared since its place was found free.
    #[error("{0} exists; choose another place, or replace it with --force")]
    Exists(Location),
    /// An object is missing, or does not match its checksum.
    #[error("{run}/{key} {problem}")]
    Damaged {
        /// The run that it belongs to.
        run: Location,
        /// The object.
        key: Key,
        /// What is wrong with it.
        problem: &'static str,
    },
    /// A manifest does not parse, or does not match its checksum.
    #[error("{0} is damaged; give the last command that changed the run again to rebuild it")]
    DamagedManifest(String),
    /// One of a matched scan's results is missing, or does not match its checksum.
    #[error(
        "the match of {name} cannot be read: {cause}. `isomush add {run} {file} --replace` matches it anew"
    )]
    DamagedResult {
        /// The run.
        run: Location,
        /// The scan.
        name: String,
        /// Its file.
        file: Location,
        /// The object, and what is wrong with it.
        cause: String,
    },
    /// An intact object that this build does not understand.
    #[error(
        "{object} was written by another version of isomush and cannot be read by this one: {cause}"
    )]
    Undecodable {
        /// Its path or URL.
        object: String,
        /// What is wrong with it.
        cause: String,
    },
    /// The run needs a newer isomush.
    #[error(
        "{run} is stored in format {found}, and this isomush reads formats up to {known}; upgrade isomush"
    )]
    NewerFormat {
        /// The run.
        run: Location,
        /// Its format.
        found: u64,
        /// The newest that this build reads.
        known: u64,
    },
    /// The run holds something that this build would pass over, and so misread.
    #[error("{run} uses {feature:?}, which this isomush does not know; upgrade isomush")]
    NewerFeature {
        /// The run.
        run: Location,
        /// As its manifest names it.
        feature: String,
    },
    /// There is no manifest.
    #[error("there is no run at {0}; `isomush run INPUT --out {0}` makes one")]
    NoRun(Location),
    /// Results were asked of a run that has none yet.
    #[error(
        "the run at {0} has not finished; give the command that started it again to resume it, or give up an `add` with `isomush add {0} --abort`"
    )]
    Unfinished(Location),
    /// A name that the run does not know.
    #[error("the run has no scan named {0:?}; `isomush status --json` lists the names")]
    UnknownScan(String),
    /// A removal of every matched scan.
    #[error("that would leave the run without a scan, so nothing was removed")]
    NoScanLeft,
    /// A scan that was left out.
    #[error("the scan {name:?} was left out of the run: {cause}")]
    LeftOut {
        /// The scan.
        name: String,
        /// Why it could not be used.
        cause: String,
    },
    /// A newer coordinator owns the run.
    #[error("a newer coordinator has taken over the run at {0}")]
    Fenced(Location),
}

impl StoreError {
    /// What to say of damage when a command goes on from the state before it.
    pub fn as_a_warning(&self) -> String {
        let what = match self {
            Self::DamagedManifest(name) => format!("{name} is damaged"),
            other => other.to_string(),
        };
        format!(
            "{what}, so the run goes on from before it; if the last command that changed the run was not this one, give that again"
        )
    }

    pub(crate) fn undecodable(object: impl ToString, cause: impl ToString) -> Self {
        let (object, cause) = (object.to_string(), cause.to_string());
        Self::Undecodable { object, cause }
    }

    pub(crate) fn unavailable(
        action: &'static str,
        path: impl ToString,
        cause: impl ToString,
    ) -> Self {
        Self::Unavailable {
            action,
            path: path.to_string(),
            cause: safe_to_log(cause),
        }
    }

    pub(crate) fn misconfigured(path: impl ToString, cause: impl ToString) -> Self {
        Self::Misconfigured {
            path: path.to_string(),
            cause: safe_to_log(cause),
        }
    }

    pub(crate) fn unreadable(path: &Location, cause: impl ToString) -> Self {
        Self::Unreadable {
            path: path.clone(),
            cause: safe_to_log(cause),
        }
    }

    /// A failed request that is not the fault of one input. A listing is the first thing that any
    /// command asks of a bucket, so its refusal means that the settings are wrong.
    pub(crate) fn of_request(action: &'static str, path: &Location, failure: Failure) -> Self {
        match (failure.cause, action) {
            (Cause::Settings, _) | (Cause::Refused | Cause::Expired, "list") => {
                Self::misconfigured(path, failure.words)
            }
            _ => Self::unavailable(action, path, failure.words),
        }
    }
}

fn safe_to_log(cause: impl ToString) -> String {
    let secrets = std::env::vars_os().filter_map(|(name, value)| {
        let name = name.into_string().ok()?;
        let is_secret = ["SECRET", "TOKEN", "_KEY"].iter().any(|w| name.contains(w));
        is_secret.then(|| Some(value.to_str()?.trim().to_owned()))?
    });
    without_secrets(&cause.to_string(), secrets)
}

/// Shorter values are switches such as `true`, and hiding them would garble the message.
const SHORTEST_SECRET: usize = 8;

/// Cloud errors quote the request's URL, whose query may be a signature, and the server's answer,
/// which may echo a token.
fn without_secrets(message: &str, secrets: impl Iterator<Item = String>) -> String {
    let words = message.split_whitespace().map(|word| match word.find('?') {
        Some(query) if word.contains("://") => &word[..query],
        _ => word,
    });
    let message = words.collect::<Vec<_>>().join(" ");
    secrets
        .filter(|secret| secret.len() >= SHORTEST_SECRET)
        .fold(message, |message, secret| message.replace(&secret, "***"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signatures_and_echoed_tokens_are_removed() {
        let message = "GET https://host/a?sig=abc failed: <Token>0123456789</Token>. Why?";
        assert_eq!(
            without_secrets(message, ["0123456789", "a"].map(String::from).into_iter()),
            "GET https://host/a failed: <Token>***</Token>. Why?"
        );
    }
}
