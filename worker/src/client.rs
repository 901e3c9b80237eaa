//! The connection to the coordinator.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::lease_response::Answer;
use isomush_proto::report_request::Piece;
use isomush_proto::{
    CheckRequest, CheckResponse, ENTRIES_PER_MESSAGE, Entries, HeartbeatRequest, HeartbeatResponse,
    LeaseRequest, MAX_MESSAGE_BYTES, Report, ReportRequest, ReportResponse, Token, VERSION,
    VERSION_KEY,
};
use isomush_reduce::FixedSum;
use isomush_store::with_certificate_advice;
use tonic::metadata::MetadataValue;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint};
use tonic::{Code, Request, Status};

use crate::{Config, WorkerError};

/// How long a connection may be silent before it is tested, and how long a test or a new
/// connection may take. A coordinator whose machine vanished is noticed within twice this.
const SILENCE: Duration = Duration::from_secs(5);

/// Connects when needed, and again after any failure.
#[derive(Clone, Debug)]
pub(crate) struct Client {
    grpc: CoordinatorClient<Channel>,
    token: Option<Token>,
}

/// Why a call has no answer.
#[derive(Debug)]
pub(crate) enum CallError {
    /// Calling again is of no use.
    Refused(String),
    Absent(String),
}

impl Client {
    pub(crate) fn new(config: &Config) -> Result<Self, WorkerError> {
        let url = match (config.coordinator.contains("://"), &config.authority) {
            (true, _) => config.coordinator.clone(),
            (false, Some(_)) => format!("https://{}", config.coordinator),
            (false, None) => format!("http://{}", config.coordinator),
        };
        if url.contains(['@', '?']) {
            return Err(WorkerError::Address);
        }
        let mut endpoint = (Endpoint::from_shared(url).map_err(|_| WorkerError::Address)?)
            .connect_timeout(SILENCE)
            .http2_keep_alive_interval(SILENCE)
            .keep_alive_timeout(SILENCE);
        match (endpoint.uri().scheme_str(), &config.authority) {
            (Some("http"), None) => {}
            (Some("http"), Some(_)) => {
                return Err(WorkerError::Tls(
                    "--tls-ca needs an https:// URL".to_owned(),
                ));
            }
            (Some("https"), authority) => {
                let tls = match authority {
                    Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
                    None => ClientTlsConfig::new().with_native_roots(),
                };
                // A certificate names an IPv6 address without the brackets of a URL.
                let host = endpoint.uri().host().unwrap_or_default();
                let tls = tls.domain_name(host.trim_matches(['[', ']']));
                let secured = endpoint.tls_config(tls);
                endpoint = secured.map_err(|error| WorkerError::Tls(root_cause(&error)))?;
            }
            _ => return Err(WorkerError::Address),
        }
        let grpc = CoordinatorClient::new(endpoint.connect_lazy())
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
            .max_encoding_message_size(MAX_MESSAGE_BYTES);
        Ok(Self {
            grpc,
            token: config.token.clone(),
        })
    }

    pub(crate) async fn check(&self, request: CheckRequest) -> Result<CheckResponse, CallError> {
        let request = self.request(request);
        Ok(self.grpc.clone().check(request).await?.into_inner())
    }

    pub(crate) async fn lease(&self, request: LeaseRequest) -> Result<Option<Answer>, CallError> {
        let request = self.request(request);
        Ok(self.grpc.clone().lease(request).await?.into_inner().answer)
    }

    pub(crate) async fn heartbeat(
        &self,
        heartbeat: HeartbeatRequest,
    ) -> Result<HeartbeatResponse, CallError> {
        let request = self.request(heartbeat);
        Ok(self.grpc.clone().heartbeat(request).await?.into_inner())
    }

    pub(crate) async fn report(
        &self,
        report: Report,
        sums: Arc<[FixedSum]>,
    ) -> Result<ReportResponse, CallError> {
        let starts = sums.iter().enumerate().flat_map(|(which, sum)| {
            let starts = (0..sum.raw().len()).step_by(ENTRIES_PER_MESSAGE);
            starts.map(move |start| (which, start))
        });
        let starts: Vec<_> = starts.collect();
        let entries = starts.into_iter().map(move |(which, start)| {
            let rest = &sums[which].raw()[start..];
            Piece::Entries(Entries::of(&rest[..rest.len().min(ENTRIES_PER_MESSAGE)]))
        });
        let pieces = std::iter::once(Piece::Report(report)).chain(entries);
        let messages = pieces.map(|piece| ReportRequest { piece: Some(piece) });
        let request = self.request(futures_util::stream::iter(messages));
        Ok(self.grpc.clone().report(request).await?.into_inner())
    }

    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        let metadata = request.metadata_mut();
        metadata.insert(VERSION_KEY, MetadataValue::from_static(VERSION));
        if let Some(token) = &self.token {
            metadata.insert("authorization", token.header().clone());
        }
        request
    }
}

impl From<Status> for CallError {
    fn from(status: Status) -> Self {
        match status.code() {
            Code::Unauthenticated
            | Code::FailedPrecondition
            | Code::InvalidArgument
            | Code::OutOfRange => Self::Refused(status.message().to_owned()),
            Code::Unimplemented => Self::Refused(format!(
                "it does not speak the protocol of isomush {VERSION}; check its port and its version"
            )),
            _ => {
                let cause =
                    (status.source()).map_or_else(|| status.message().to_owned(), root_cause);
                Self::Absent(with_certificate_advice(cause, "--tls-ca"))
            }
        }
    }
}

fn root_cause(error: &(dyn Error + 'static)) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
