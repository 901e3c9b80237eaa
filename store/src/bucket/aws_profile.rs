//! The profiles in `~/.aws/config` and `~/.aws/credentials`, which object_store does not read.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::variables::{SettingError, Variables, check_endpoint};

/// Settings by name. One that is indented below another is named `outer.inner`.
type Section = HashMap<String, String>;

const KEYS: [&str; 3] = [
    "aws_access_key_id",
    "aws_secret_access_key",
    "aws_session_token",
];
/// Ways to sign in that take Amazon's own tools.
const OTHER_METHODS: [&str; 4] = [
    "sso_session",
    "sso_start_url",
    "login_session",
    "credential_process",
];

/// The variables, with the credentials, the region and the endpoint that they lack taken from the
/// profile that `AWS_PROFILE` names, or else from `default`.
pub(super) fn with_profile(variables: &Variables) -> Result<Variables, SettingError> {
    let named = (variables.get("AWS_PROFILE")).or(variables.get("AWS_DEFAULT_PROFILE"));
    let name = named.unwrap_or("default");
    let config_path = path_of(variables, "AWS_CONFIG_FILE", "config");
    let keys_path = path_of(variables, "AWS_SHARED_CREDENTIALS_FILE", "credentials");
    let read = |path: &Path| match std::fs::read(path) {
        Ok(bytes) => Ok(sections(&String::from_utf8_lossy(&bytes))),
        // A container's user often may not look into the home folder that it was given.
        Err(error) if error.kind() == ErrorKind::NotFound || named.is_none() => Ok(HashMap::new()),
        Err(error) => Err(SettingError::File(path.to_owned(), error)),
    };
    let (mut config, mut keys) = (read(&config_path)?, read(&keys_path)?);
    let parts = [
        config.remove(name),
        config.remove(&format!("profile {name}")),
        keys.remove(name),
    ];
    let is_signed_in = variables.is_true("AWS_SKIP_SIGNATURE")
        || variables.has_any(&[
            "AWS_ACCESS_KEY_ID",
            "AWS_SECRET_ACCESS_KEY",
            "AWS_WEB_IDENTITY_TOKEN_FILE",
        ]);
    if named.is_some() && !is_signed_in && parts.iter().all(Option::is_none) {
        let name = name.to_owned();
        return Err(SettingError::NoProfile(name, config_path, keys_path));
    }
    let mut profile: Section = parts.into_iter().flatten().flatten().collect();
    profile.retain(|_, value| !value.is_empty());

    let mut merged = variables.clone();
    if !is_signed_in {
        sign_in(name, &profile, &mut merged)?;
    }
    if let Some(region) = profile.get("region")
        && !variables.has_any(&["AWS_REGION", "AWS_DEFAULT_REGION"])
    {
        merged.set("AWS_REGION", region);
    }
    let services = (profile.get("services")).and_then(|it| config.get(&format!("services {it}")));
    let for_s3 = (services.unwrap_or(&profile)).get("s3.endpoint_url");
    if let Some(endpoint) = for_s3.or(profile.get("endpoint_url"))
        && !variables.has_any(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"])
    {
        check_endpoint(&format!("the AWS profile {name:?}"), endpoint)?;
        merged.set("AWS_ENDPOINT_URL", endpoint);
    }
    Ok(merged)
}

/// A profile without credentials leaves the pod's or the machine's role in force.
fn sign_in(name: &str, profile: &Section, variables: &mut Variables) -> Result<(), SettingError> {
    let has = |setting: &str| profile.contains_key(setting);
    let unsupported = |method| SettingError::SignIn {
        profile: name.to_owned(),
        method,
    };
    let settings = match (has("role_arn"), has("web_identity_token_file")) {
        (true, true) => ["role_arn", "role_session_name", "web_identity_token_file"],
        // Its keys, if it has any, are not the role's.
        (true, false) => return Err(unsupported("role_arn")),
        _ => match OTHER_METHODS.into_iter().find(|method| has(method)) {
            Some(method) if !has(KEYS[0]) => return Err(unsupported(method)),
            _ => KEYS,
        },
    };
    for setting in settings {
        if let Some(value) = profile.get(setting) {
            let name = setting.trim_start_matches("aws_").to_ascii_uppercase();
            variables.set(&format!("AWS_{name}"), value);
        }
    }
    Ok(())
}

fn path_of(variables: &Variables, variable: &str, file: &str) -> PathBuf {
    let usual = format!("~/.aws/{file}");
    let path = variables.get(variable).unwrap_or(&usual);
    let home = variables.get("HOME").or(variables.get("USERPROFILE"));
    match home.zip(path.strip_prefix("~/")) {
        Some((home, below)) => Path::new(home).join(below),
        None => path.into(),
    }
}

/// Amazon's dialect of INI, in which settings nest by indentation.
fn sections(text: &str) -> HashMap<String, Section> {
    let mut sections = HashMap::<String, Section>::new();
    let mut title = String::new();
    let mut outer: Option<(String, usize)> = None;
    for line in text.trim_start_matches('\u{feff}').lines() {
        let indent = line.len() - line.trim_start().len();
        let line = without_comment(line).trim();
        if let Some((inside, _)) = line.strip_prefix('[').and_then(|it| it.split_once(']')) {
            let words: Vec<_> = inside.split_whitespace().collect();
            title = words.join(" ").replace(['"', '\''], "");
            sections.entry(title.clone()).or_default();
            outer = None;
        } else if let Some((name, value)) = line.split_once('=') {
            let mut name = name.trim().to_ascii_lowercase();
            match &outer {
                Some((outer, depth)) if indent > *depth => name = format!("{outer}.{name}"),
                _ => outer = value.is_empty().then(|| (name.clone(), indent)),
            }
            let section = sections.entry(title.clone()).or_default();
            section.insert(name, value.trim().to_owned());
        }
    }
    sections
}

/// A `#` or `;` within a word, as a secret may hold, starts no comment.
fn without_comment(line: &str) -> &str {
    let mut marks = line.match_indices(['#', ';']).map(|(at, _)| at);
    let start = marks.find(|&at| at == 0 || line[..at].ends_with(char::is_whitespace));
    &line[..start.unwrap_or(line.len())]
}
