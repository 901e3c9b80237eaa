//! From the environment to a client of one bucket.

use std::sync::Arc;

use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzure, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorage, GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::{ClientConfigKey, ObjectStore};

use super::aws_profile::with_profile;
use super::transport::Connector;
use super::variables::{SettingError, Variables, check_characters, check_endpoint};
use crate::location::InBucket;

/// Checks the settings and makes the client. Nothing is sent yet.
pub(crate) fn connect(
    url: &InBucket<'_>,
    variables: &Variables,
) -> Result<Arc<dyn ObjectStore>, SettingError> {
    // An error only says that a provider is installed already. rustls would rather we used the
    // one with post-quantum key exchange, which needs more than a C compiler to build.
    #[allow(deprecated)]
    let _ = rustls::crypto::ring::default_provider().install_default();
    Ok(match url.scheme {
        "s3" => Arc::new(amazon(url.bucket, &with_profile(variables)?)?),
        "gs" => Arc::new(google(url.bucket, variables)?),
        _ => Arc::new(azure(url.bucket, variables)?),
    })
}

fn amazon(bucket: &str, variables: &Variables) -> Result<AmazonS3, SettingError> {
    use AmazonS3ConfigKey as Key;
    let mut builder = AmazonS3Builder::new().with_http_connector(Connector::default());
    for (key, name, value) in variables.known("AWS_") {
        match key {
            Key::Endpoint
            | Key::S3Endpoint
            | Key::StsEndpoint
            | Key::MetadataEndpoint
            | Key::ContainerCredentialsFullUri => check_endpoint(name, value)?,
            Key::Region | Key::DefaultRegion => check_characters(name, value, fits_host_name)?,
            Key::AccessKeyId | Key::Token => check_characters(name, value, fits_header)?,
            _ => {}
        }
        builder = builder.with_config(key, value);
    }
    check_amazon_credentials(&builder, variables)?;
    let has = |key| builder.get_config_value(&key);
    if let (Some(url), None) = (
        has(Key::ContainerCredentialsFullUri),
        has(Key::ContainerAuthorizationTokenFile),
    ) {
        // object_store asks that URL only if it has a token's file, so it gets an empty one.
        let name = "AWS_CONTAINER_AUTHORIZATION_TOKEN";
        let token = variables
            .get(name)
            .map(http::HeaderValue::from_str)
            .transpose();
        let mut token = token.map_err(|_| SettingError::Character(name.to_owned()))?;
        token.iter_mut().for_each(|it| it.set_sensitive(true));
        let container = url.parse().ok().map(|url| (url, token));
        let empty = if cfg!(windows) { "NUL" } else { "/dev/null" };
        builder = (builder.with_http_connector(Connector { container }))
            .with_config(Key::ContainerAuthorizationTokenFile, empty);
    }
    // As in Amazon's own tools, naming an http:// endpoint is consent enough.
    let mut endpoints = [Key::S3Endpoint, Key::Endpoint].iter();
    let endpoint = endpoints.find_map(|key| builder.get_config_value(key));
    if endpoint.is_some_and(|it| it.to_ascii_lowercase().starts_with("http://")) {
        builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), "true");
    }
    Ok(builder.with_bucket_name(bucket).build()?)
}

fn check_amazon_credentials(
    builder: &AmazonS3Builder,
    variables: &Variables,
) -> Result<(), SettingError> {
    use AmazonS3ConfigKey as Key;
    let has = |key| builder.get_config_value(&key).is_some();
    let half = |set, unset| Err(SettingError::HalfOfKeys { set, unset });
    let has_role = has(Key::WebIdentityTokenFile)
        || has(Key::ContainerCredentialsRelativeUri)
        || has(Key::ContainerCredentialsFullUri)
        || !variables.is_true("AWS_EC2_METADATA_DISABLED");
    match (has(Key::AccessKeyId), has(Key::SecretAccessKey)) {
        (true, false) => half("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"),
        (false, true) => half("AWS_SECRET_ACCESS_KEY", "AWS_ACCESS_KEY_ID"),
        (false, false) if !has_role && !variables.is_true("AWS_SKIP_SIGNATURE") => {
            Err(SettingError::NoCredentials)
        }
        _ => Ok(()),
    }
}

fn google(bucket: &str, variables: &Variables) -> Result<GoogleCloudStorage, SettingError> {
    let mut builder = GoogleCloudStorageBuilder::new().with_http_connector(Connector::default());
    if let Some(path) = variables.get("SERVICE_ACCOUNT") {
        builder = builder.with_service_account_path(path);
    }
    for (key, name, value) in variables.known("GOOGLE_") {
        match key {
            GoogleConfigKey::BaseUrl => check_endpoint(name, value)?,
            GoogleConfigKey::BearerToken => check_characters(name, value, fits_header)?,
            _ => {}
        }
        builder = builder.with_config(key, value);
    }
    Ok(builder.with_bucket_name(bucket).build()?)
}

fn azure(container: &str, variables: &Variables) -> Result<MicrosoftAzure, SettingError> {
    use AzureConfigKey as Key;
    let mut builder = MicrosoftAzureBuilder::new().with_http_connector(Connector::default());
    for (key, name, value) in variables.known("AZURE_") {
        match key {
            Key::Endpoint | Key::AuthorityHost | Key::MsiEndpoint => check_endpoint(name, value)?,
            Key::AccountName | Key::AuthorityId => check_characters(name, value, fits_host_name)?,
            Key::Token => check_characters(name, value, fits_header)?,
            _ => {}
        }
        builder = builder.with_config(key, value);
    }
    if let Some(endpoint) = variables.get("IDENTITY_ENDPOINT") {
        builder = builder.with_msi_endpoint(endpoint);
    }
    Ok(builder.with_container_name(container).build()?)
}

fn fits_host_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "-_.".contains(character)
}

fn fits_header(character: char) -> bool {
    !character.is_control()
}
