//! Variables and profiles, right and wrong.

use isomush_store::{Location, LocationError, Store, StoreError};
use tempfile::TempDir;

use crate::buckets::{at, files_with};
use crate::mock_s3::MockS3;

/// Why no client can be made. Opening a store sends nothing.
fn complaint(url: &str, variables: &str) -> String {
    let error = Store::open(&at(url), &files_with(variables)).unwrap_err();
    assert!(matches!(error, StoreError::Misconfigured { .. }), "{error}");
    error.to_string()
}

/// A home folder with profiles, and variables that keep every request on this server.
fn home_for(server: &MockS3) -> (TempDir, String) {
    let (home, endpoint) = (TempDir::new().unwrap(), &server.endpoint);
    let config = format!(
        "[default]\nregion=eu-west-1\nendpoint_url = {endpoint}\n\
         [profile lab] # ours\r\n  region = eu-north-1 ; near\r\n  services = local\r\n\
         [services local]\ns3 =\n  endpoint_url = {endpoint}\nsts =\n  endpoint_url = wrong\n\
         [profile sso]\nsso_session = work\n\
         [profile role]\nrole_arn = arn:dummy\nsource_profile = lab\n\
         [profile bare]\nendpoint_url = localhost:9000\n"
    );
    let credentials = "[default]\naws_access_key_id = usual\naws_secret_access_key = dummy\n\
         [lab]\n# aws_access_key_id = old\nAWS_ACCESS_KEY_ID=lab\naws_secret_access_key=dummy\n\
         aws_session_token = a#b==\n";
    std::fs::create_dir(home.path().join(".aws")).unwrap();
    std::fs::write(home.path().join(".aws/config"), config).unwrap();
    std::fs::write(home.path().join(".aws/credentials"), credentials).unwrap();
    // Should a profile be misread, the proxy and the switch keep the client off other hosts.
    let variables = format!(
        "HOME={} AWS_EC2_METADATA_DISABLED=true AWS_PROXY_URL={endpoint} \
         AWS_PROXY_EXCLUDES=127.0.0.1",
        home.path().display()
    );
    (home, variables)
}

#[test]
fn a_name_that_no_bucket_has_is_refused() {
    for name in ["my study", "études", "a%b", "a#b", "..", "<bucket>"] {
        let error = format!("s3://{name}/scans").parse::<Location>();
        assert_eq!(error, Err(LocationError::Bucket(name.to_owned())));
    }
    for url in ["s3://Old_Study.2-a/scans", "az://$root/scans"] {
        assert_eq!(at(url).to_string(), url);
    }
}

#[test]
fn a_wrong_variable_is_named() {
    let right = MockS3::start().variables();
    for (scheme, wrong) in [
        ("s3", "AWS_ENDPOINT_URL=127.0.0.1:9000"),
        ("s3", "AWS_ENDPOINT_URL=localhost"),
        ("s3", "AWS_ENDPOINT_URL=http://"),
        ("s3", "AWS_ENDPOINT_URL=http://127.0.0.1:99999"),
        ("s3", "AWS_ENDPOINT_URL=\"http://127.0.0.1\""),
        ("s3", "AWS_ENDPOINT_URL_S3=ftp://127.0.0.1"),
        ("s3", "AWS_REGION=eu\twest"),
        ("s3", "AWS_SESSION_TOKEN=two\nlines"),
        ("s3", "AWS_SECRET_ACCESS_KEY="),
        ("gs", "GOOGLE_BASE_URL=localhost:4443"),
        ("az", "AZURE_STORAGE_ENDPOINT=localhost:10000"),
        ("az", "AZURE_STORAGE_ACCOUNT_NAME=a/b"),
    ] {
        let said = complaint(&format!("{scheme}://study"), &format!("{right} {wrong}"));
        assert!(said.contains(wrong.split('=').next().unwrap()), "{said}");
    }
    let said = complaint("s3://study", &format!("{right} AWS_TIMEOUT=soon"));
    assert!(said.contains("timeout"), "{said}");
}

#[tokio::test]
async fn keys_region_and_endpoint_come_from_the_variables_and_else_from_the_profile() {
    let server = MockS3::start();
    let (_home, base) = home_for(&server);
    let own_keys = "AWS_PROFILE=sso AWS_ACCESS_KEY_ID=own\n AWS_SECRET_ACCESS_KEY=dummy";
    let own_keys = format!("{own_keys} AWS_ENDPOINT_URL={}", server.endpoint);
    for (variables, expected) in [
        ("AWS_ENDPOINT_URL=", ["=usual/", "/eu-west-1/"]),
        ("AWS_PROFILE=lab", ["=lab/", "/eu-north-1/"]),
        (
            "AWS_PROFILE=lab AWS_REGION=here",
            ["token: a#b==", "/here/"],
        ),
        (&own_keys, ["=own/", "/us-east-1/"]),
    ] {
        let files = files_with(&format!("{base} {variables}"));
        files.list(&at("s3://study")).await.unwrap();
        let request = server.state().requests.pop().unwrap();
        assert!(expected.iter().all(|it| request.contains(it)), "{request}");
    }
}

#[test]
fn a_profile_that_cannot_be_used_says_what_to_set() {
    let (_home, base) = home_for(&MockS3::start());
    for (variables, words) in [
        ("AWS_PROFILE=lba", "\"lba\", which is in neither"),
        ("AWS_PROFILE=sso", "export-credentials --profile sso"),
        ("AWS_PROFILE=role", "signs in with role_arn"),
        ("AWS_PROFILE=bare", "endpoint in the AWS profile \"bare\""),
        (
            "AWS_SHARED_CREDENTIALS_FILE=~/none",
            "set AWS_ACCESS_KEY_ID",
        ),
    ] {
        let said = complaint("s3://study", &format!("{base} {variables}"));
        assert!(said.contains(words), "{said}");
    }
}
