//! What a cloud's error means, in plain words.

use std::error::Error;

use quick_xml::escape::unescape;

/// What is to blame for a failed request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The bucket's name, the region, the endpoint or the keys. No request can succeed.
    Settings,
    /// Keys that have run out, which a role renews and a user must set anew.
    Expired,
    /// What was asked for is archived or forbidden. Other objects may be fine.
    Refused,
    /// The object is not there.
    Missing,
    /// Anything else. Trying again may help.
    Outage,
}

/// A failed request.
#[derive(Debug)]
pub(crate) struct Failure {
    pub(crate) cause: Cause,
    pub(crate) words: String,
}

/// object_store keeps the status and the body of an answer private. Its messages give them after
/// these words.
const STATUS: &str = "status code: ";
const LISTING: &str = "performing list request";
const REDIRECT: &str = "redirect without LOCATION";
/// The path at which a machine of Amazon's hands out its role.
const MACHINE_ROLE: &str = "/latest/api/token";
/// Azure gives the code of a wrong key for these, and says so only in its details.
const SAS_OUT_OF_TIME: [&str; 2] = ["not valid in the specified", "Signed expiry time"];

pub(super) const HOW_TO_SIGN_IN: &str =
    "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE";
const OTHER_REGION: &str = "the bucket is in another region; set AWS_REGION to its own";

impl Failure {
    pub(crate) fn of(error: &object_store::Error) -> Self {
        let text = words_of(error);
        let answer = text.split_once(STATUS).map_or("", |(_, answer)| answer);
        let code = element(answer, "Code").unwrap_or_default();
        let known = match &*code {
            "AuthenticationFailed" if SAS_OUT_OF_TIME.iter().any(|it| answer.contains(it)) => {
                Some((
                    Cause::Expired,
                    "the SAS token has expired, or is not valid yet; make a new one",
                ))
            }
            code => by_code(code),
        };
        let (cause, words) = match known {
            Some((cause, words)) => (cause, format!("{words} ({code})")),
            None => by_status(error, &text, answer),
        };
        Self { cause, words }
    }
}

/// object_store's message, without its "Generic S3 error".
pub(super) fn words_of(error: &object_store::Error) -> String {
    match error {
        object_store::Error::Generic { source, .. } => source.to_string(),
        other => other.to_string(),
    }
}

/// The codes of S3, which Google shares, and of Azure.
fn by_code(code: &str) -> Option<(Cause, &'static str)> {
    Some(match code {
        "NoSuchBucket" | "ContainerNotFound" => (Cause::Settings, "the bucket does not exist"),
        "InvalidBucketName" => (Cause::Settings, "no bucket can have this name"),
        "AuthorizationHeaderMalformed" | "IllegalLocationConstraintException" => {
            let words = "the region or the access key is wrong; check AWS_REGION";
            (Cause::Settings, words)
        }
        "InvalidAccessKeyId"
        | "SignatureDoesNotMatch"
        | "InvalidToken"
        | "InvalidSecurity"
        | "AuthenticationFailed"
        | "InvalidAuthenticationInfo" => (Cause::Settings, "the credentials are not accepted"),
        "ExpiredToken" | "TokenRefreshRequired" => (Cause::Expired, "the credentials have expired"),
        "RequestTimeTooSkewed" => (Cause::Outage, "this machine's clock is wrong"),
        "InvalidObjectState" | "BlobArchived" | "BlobBeingRehydrated" => {
            (Cause::Refused, "it is archived, and must be restored first")
        }
        _ if code.starts_with("KMS.") => (Cause::Refused, "its encryption key cannot be used"),
        _ => return None,
    })
}

fn by_status(error: &object_store::Error, text: &str, answer: &str) -> (Cause, String) {
    use object_store::Error::{NotFound, PermissionDenied, Unauthenticated};
    let details = [element(answer, "Code"), element(answer, "Message")];
    let details = match details.into_iter().flatten().collect::<Vec<_>>() {
        details if details.is_empty() => String::new(),
        details => format!(" ({})", details.join(": ")),
    };
    // Any other request without a variant of its own may be one for credentials.
    let listing_got = |status| text.contains(LISTING) && answer.starts_with(status);
    let (cause, words) = if matches!(error, PermissionDenied { .. }) || listing_got("403") {
        (Cause::Refused, "access is denied".to_owned())
    } else if matches!(error, Unauthenticated { .. }) || listing_got("401") {
        (Cause::Expired, "the credentials are not accepted".into())
    } else if matches!(error, NotFound { .. }) {
        return (Cause::Missing, "it does not exist".into());
    } else if listing_got("404") {
        (Cause::Settings, "the endpoint has no such bucket".into())
    } else if text.contains(REDIRECT) {
        (Cause::Settings, OTHER_REGION.into())
    } else if text.contains(MACHINE_ROLE) {
        let words = "there are no credentials, and this machine offers no role";
        (Cause::Outage, format!("{words}; {HOW_TO_SIGN_IN}"))
    } else if answer.is_empty() {
        let words = with_root_cause(text, error);
        let advised = with_certificate_advice(words.clone(), "SSL_CERT_FILE");
        (
            if advised == words {
                Cause::Outage
            } else {
                Cause::Settings
            },
            advised,
        )
    } else {
        let before_markup = text.split('<').next().unwrap_or(text);
        let words = before_markup.trim_end_matches([':', ' ', '\u{feff}']);
        (Cause::Outage, words.to_owned())
    };
    (cause, words + &details)
}

/// Adds what to do, if a server's certificate was refused. `setting` names the trusted authorities.
pub fn with_certificate_advice(cause: String, setting: &str) -> String {
    if cause.contains("CaUsedAsEndEntity") {
        format!(
            "{cause}: the server's certificate is self-signed as an authority's; make it anew with \
             `openssl req -x509 -addext basicConstraints=critical,CA:FALSE -addext \
             subjectAltName=DNS:HOST ...`, or sign one with it, and name the signer's file in {setting}"
        )
    } else if cause.contains("UnknownIssuer") {
        format!(
            "{cause}: name the certificate of whoever signed the server's, or a self-signed one itself, in {setting}"
        )
    } else {
        cause
    }
}

/// "error sending request" does not say whether a name, a port or a certificate is at fault.
fn with_root_cause(text: &str, error: &(dyn Error + 'static)) -> String {
    let root = std::iter::successors(error.source(), |&it| it.source()).last();
    match root.map(ToString::to_string) {
        Some(root) if !text.contains(&root) => format!("{text}: {root}"),
        _ => text.to_owned(),
    }
}

/// The text of an element in an answer, which need not be well-formed XML.
fn element(answer: &str, name: &str) -> Option<String> {
    let (_, rest) = answer.split_once(&format!("<{name}>"))?;
    let text = rest.split('<').next()?.trim();
    Some(unescape(text).unwrap_or(text.into()).into_owned())
}
