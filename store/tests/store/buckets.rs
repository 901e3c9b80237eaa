//! Slow, silent and refusing buckets, and odd keys.

use std::collections::HashMap;
use std::time::Duration;

use isomush_store::{Files, Journal, Location, Manifest, Object, Place, Store, StoreError};

use crate::mock_s3::{Fault, MockS3};

/// Files with no other environment than these `NAME=value` words. The last of a name counts.
pub(crate) fn files_with(variables: &str) -> Files {
    let pairs = variables.split(' ').filter_map(|it| it.split_once('='));
    let pairs = pairs.map(|(name, value)| (name.to_owned(), value.to_owned()));
    Files::with_variables(pairs.collect::<HashMap<_, _>>())
}

pub(crate) fn at(url: &str) -> Location {
    url.parse().unwrap()
}

fn impatient(server: &MockS3) -> Files {
    files_with(&format!("{} AWS_TIMEOUT=2s", server.variables()))
}

fn large_object() -> Object {
    let bytes: Vec<u8> = (0..200_000u32).map(|it| (it % 251) as u8).collect();
    Object::new(Place::Result(None, "numbers"), bytes)
}

#[tokio::test]
async fn transfers_outlast_the_timeout_while_they_move() {
    let (server, object) = (MockS3::start(), large_object());
    let files = impatient(&server);
    let store = Store::open(&at("s3://study/run"), &files).unwrap();
    let slow = Fault::Slow(Duration::from_secs(5));
    server.fail(&format!("run/{}", object.key), slow);
    server.fail("", slow);
    store.put(&object).await.unwrap();
    let (read, listed) = tokio::join!(store.get(&object.key), files.list(store.location()));
    assert_eq!(read.unwrap(), object.bytes);
    assert_eq!(listed.unwrap().len(), 1);
    assert_eq!(server.state().requests.len(), 3, "nothing was tried twice");
}

#[tokio::test]
async fn a_download_that_falls_silent_is_resumed() {
    let (server, object) = (MockS3::start(), large_object());
    let files = impatient(&server);
    server.put("a.ply", object.bytes.clone());
    for fault in [Fault::SilentOnce, Fault::StallOnce] {
        server.fail("a.ply", fault);
        let read = files.read(&at("s3://study/a.ply"), u64::MAX).await;
        assert_eq!(read.unwrap(), object.bytes);
    }
    let last = server.state().requests.pop().unwrap();
    assert!(last.contains("range: bytes=100000-"), "{last}");
    server.fail("", Fault::StallOnce);
    assert_eq!(files.list(&at("s3://study")).await.unwrap().len(), 1);
}

#[tokio::test]
async fn a_commit_without_an_answer_ends_and_can_be_repeated() {
    let server = MockS3::start();
    let store = Store::open(&at("s3://study/run"), &impatient(&server)).unwrap();
    let mut journal = Journal::open(&store).await.unwrap();
    let (mut rival, manifest) = (journal.clone(), Manifest::default());
    server.fail("run/manifests/00000001.json", Fault::SilentOnce);
    let error = journal.commit(&manifest, "me").await.unwrap_err();
    assert!(matches!(error, StoreError::Unavailable { .. }));
    assert!(error.to_string().contains("sent nothing"), "{error}");
    journal.commit(&manifest, "me").await.unwrap();
    let refused = rival.commit(&manifest, "rival").await;
    assert!(matches!(refused, Err(StoreError::Fenced(_))));
}

#[tokio::test]
async fn only_a_refusal_of_the_object_itself_makes_it_unusable() {
    let server = MockS3::start();
    let (files, file) = (files_with(&server.variables()), at("s3://study/a.ply"));
    for (status, code, kind, words) in [
        (403, "InvalidObjectState", "Unreadable", "archived"),
        (409, "BlobArchived", "Unreadable", "archived"),
        (403, "AccessDenied", "Unreadable", "access is denied"),
        (400, "KMS.DisabledException", "Unreadable", "encryption key"),
        (404, "NoSuchKey", "Unreadable", "does not exist"),
        (
            404,
            "NoSuchBucket",
            "Misconfigured",
            "bucket does not exist",
        ),
        (403, "InvalidAccessKeyId", "Misconfigured", "credentials"),
        (403, "SignatureDoesNotMatch", "Misconfigured", "credentials"),
        (403, "ExpiredToken", "Unavailable", "expired"),
        (403, "RequestTimeTooSkewed", "Unavailable", "clock"),
        (400, "Unheard", "Unavailable", "(Unheard: No.)"),
    ] {
        server.fail("a.ply", Fault::Refuse(status, code));
        let error = files.read(&file, u64::MAX).await.unwrap_err();
        assert!(format!("{error:?}").starts_with(kind), "{code}: {error:?}");
        let said = error.to_string();
        assert!(
            said.contains("s3://study/a.ply") && said.contains(words),
            "{said}"
        );
        assert!(!said.contains('<'), "{said}");
    }
    server.fail("a.ply", Fault::Refuse(403, "AccessDenied"));
    assert_eq!(files.list(&file).await.unwrap()[0].location, file);
}

#[tokio::test]
async fn a_refused_listing_blames_the_settings_at_once() {
    let server = MockS3::start();
    let files = files_with(&server.variables());
    for (status, code, words) in [
        (404, "NoSuchBucket", "bucket does not exist"),
        (404, "", "no such bucket"),
        (403, "AccessDenied", "access is denied"),
        (400, "ExpiredToken", "expired"),
        (301, "PermanentRedirect", "AWS_REGION"),
        (400, "AuthorizationHeaderMalformed", "AWS_REGION"),
    ] {
        server.fail("", Fault::Refuse(status, code));
        let store = Store::open(&at("s3://study/run"), &files).unwrap();
        let of_run = Journal::open(&store).await.unwrap_err();
        let of_inputs = files.list(&at("s3://study/scans")).await.unwrap_err();
        for error in [of_run, of_inputs] {
            assert!(matches!(error, StoreError::Misconfigured { .. }), "{error}");
            let said = error.to_string();
            assert!(said.contains(words) && !said.contains('<'), "{said}");
        }
        assert_eq!(server.state().requests.drain(..).count(), 2);
    }
}

#[tokio::test]
async fn odd_keys_are_listed_and_folder_markers_are_not() {
    let server = MockS3::start();
    let files = files_with(&server.variables());
    let odd = [
        "../up.ply",
        "/twice.ply",
        "Icon\r",
        "a\u{1}&b.ply",
        "sub//c.ply",
    ];
    let plain = ["50%0D <é>.ply", "empty.ply", "sub/d.ply"];
    for name in odd
        .iter()
        .chain(&plain)
        .chain(&["", "/", "old.ply/", "sub", "sub/"])
    {
        server.put(&format!("scans/{name}"), "");
    }
    let listed = files.list(&at("s3://study/scans")).await.unwrap();
    let found: Vec<_> = listed.iter().map(|it| it.location.to_string()).collect();
    let expected = odd.iter().chain(&plain);
    let mut expected: Vec<_> = expected
        .map(|it| format!("s3://study/scans/{it}"))
        .collect();
    expected.sort();
    assert_eq!(found, expected);
    for (file, url) in listed.iter().zip(found) {
        if odd.iter().any(|name| url.ends_with(name)) {
            let error = files.read(&file.location, 9).await.unwrap_err();
            assert!(matches!(error, StoreError::Unreadable { .. }));
            assert!(error.to_string().ends_with("rename it"), "{error}");
        }
    }
}

#[tokio::test]
async fn odd_keys_inside_a_run_do_not_hide_it() {
    let server = MockS3::start();
    let store = Store::open(&at("s3://study/run"), &files_with(&server.variables())).unwrap();
    let mut journal = Journal::open(&store).await.unwrap();
    journal.commit(&Manifest::default(), "me").await.unwrap();
    for name in ["", "Icon\r", "/9.json", "7.json/"] {
        server.put(&format!("run/manifests/{name}"), "");
    }
    let latest = Journal::open(&store).await.unwrap().latest().await;
    assert_eq!(latest.unwrap().unwrap().0, Manifest::default());
}

#[tokio::test]
async fn an_object_that_comes_without_its_length_is_read() {
    let (server, object) = (MockS3::start(), large_object());
    server.put("a.ply", object.bytes.clone());
    server.fail("a.ply", Fault::NoLength);
    let read = impatient(&server)
        .read(&at("s3://study/a.ply"), u64::MAX)
        .await;
    assert_eq!(read.unwrap(), object.bytes);
}

#[tokio::test]
async fn an_expired_sas_is_told_from_a_wrong_key() {
    let server = MockS3::start();
    let files = files_with(&format!(
        "AZURE_STORAGE_ACCOUNT_NAME=dummy AZURE_STORAGE_SAS_TOKEN=sv=1&sig=dummy AZURE_ALLOW_HTTP=true AZURE_STORAGE_ENDPOINT={}",
        server.endpoint
    ));
    let expired = "AuthenticationFailed</Code><AuthenticationErrorDetail>Signature not valid in the \
                   specified time frame</AuthenticationErrorDetail><Code>";
    for (code, has_expired) in [(expired, true), ("AuthenticationFailed", false)] {
        server.fail("a.ply", Fault::Refuse(403, code));
        let error = files.read(&at("az://study/a.ply"), 9).await.unwrap_err();
        assert_eq!(
            error.to_string().contains("has expired"),
            has_expired,
            "{error}"
        );
    }
}

#[tokio::test]
async fn a_container_gets_its_credentials_without_a_token_file() {
    for token in [None, Some("dummy-token")] {
        let server = MockS3::start();
        server.put("a.ply", "ply");
        server.put(
            "role",
            r#"{"AccessKeyId": "dummy-role", "SecretAccessKey": "dummy", "Token": "dummy", "Expiration": "2100-01-01T00:00:00Z"}"#,
        );
        let files = files_with(&format!(
            "AWS_ENDPOINT_URL={0} AWS_METADATA_ENDPOINT={0} AWS_CONTAINER_CREDENTIALS_FULL_URI={0}/study/role {1}",
            server.endpoint,
            String::from_iter(token.map(|it| format!("AWS_CONTAINER_AUTHORIZATION_TOKEN={it}")))
        ));
        assert_eq!(files.read(&at("s3://study/a.ply"), 9).await.unwrap(), "ply");
        let requests = &server.state().requests;
        let shown = requests[0]
            .lines()
            .find_map(|it| it.strip_prefix("authorization: "));
        assert_eq!(shown, token);
        assert!(requests[1].contains("credential=dummy-role/"));
    }
}
