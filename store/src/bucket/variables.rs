//! The environment variables that set up a cloud's client, and what can be wrong with them.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use super::failure::{HOW_TO_SIGN_IN, words_of};

/// A setting with which no request can succeed. Values are not repeated: they may hold secrets.
#[derive(Debug, thiserror::Error)]
pub(crate) enum SettingError {
    #[error("the endpoint in {0} must be a URL such as https://host or http://host:9000")]
    Endpoint(String),
    #[error("{0} holds a character that cannot be part of it, such as a space or a line break")]
    Character(String),
    #[error("{set} is set, but {unset} is not")]
    HalfOfKeys {
        set: &'static str,
        unset: &'static str,
    },
    #[error("there are no credentials; {HOW_TO_SIGN_IN}")]
    NoCredentials,
    #[error("AWS_PROFILE names {0:?}, which is in neither {1} nor {2}")]
    NoProfile(String, PathBuf, PathBuf),
    #[error(
        "the AWS profile {profile:?} signs in with {method}, which isomush cannot do; set \
         AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN, as `aws configure \
         export-credentials --profile {profile} --format env` prints them"
    )]
    SignIn {
        profile: String,
        method: &'static str,
    },
    #[error("cannot read {0}: {1}")]
    File(PathBuf, std::io::Error),
    #[error("{}", words_of(.0))]
    Client(#[from] object_store::Error),
}

/// Values without the white space around them, such as the line break that a secret's file ends
/// in. An empty variable counts as unset.
#[derive(Clone)]
pub(crate) struct Variables(BTreeMap<String, String>);

impl Variables {
    pub(crate) fn new(pairs: impl IntoIterator<Item = (String, String)>) -> Self {
        let trimmed = (pairs.into_iter()).map(|(name, value)| (name, value.trim().to_owned()));
        Self(trimmed.filter(|(_, value)| !value.is_empty()).collect())
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    pub(super) fn has_any(&self, names: &[&str]) -> bool {
        names.iter().any(|name| self.0.contains_key(*name))
    }

    pub(super) fn is_true(&self, name: &str) -> bool {
        let value = self.get(name).map(str::to_ascii_lowercase);
        matches!(value.as_deref(), Some("true" | "1" | "on" | "yes" | "y"))
    }

    pub(super) fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.to_owned(), value.to_owned());
    }

    /// The variables with this prefix that object_store knows: its key, the name and the value.
    pub(super) fn known<Key: FromStr>(
        &self,
        prefix: &str,
    ) -> impl Iterator<Item = (Key, &str, &str)> {
        self.0.iter().filter_map(move |(name, value)| {
            let key = name.to_ascii_lowercase().parse().ok()?;
            name.starts_with(prefix)
                .then_some((key, name.as_str(), value.as_str()))
        })
    }
}

impl Default for Variables {
    /// This process's environment.
    fn default() -> Self {
        Self::new(std::env::vars_os().filter_map(|(name, value)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        }))
    }
}

impl fmt::Debug for Variables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.0.keys()).finish()
    }
}

/// object_store panics on a URL that either of its two parsers refuses.
pub(super) fn check_endpoint(name: &str, value: &str) -> Result<(), SettingError> {
    let uri = value.parse::<http::Uri>();
    let is_http = uri.is_ok_and(|it| matches!(it.scheme_str(), Some("http" | "https")));
    match is_http && reqwest::Url::parse(value).is_ok() && !value.contains(['?', '#']) {
        true => Ok(()),
        false => Err(SettingError::Endpoint(name.to_owned())),
    }
}

/// object_store panics on a value that does not fit into the header or the host name it goes to.
pub(super) fn check_characters(
    name: &str,
    value: &str,
    is_allowed: impl Fn(char) -> bool,
) -> Result<(), SettingError> {
    match value.chars().all(is_allowed) {
        true => Ok(()),
        false => Err(SettingError::Character(name.to_owned())),
    }
}
