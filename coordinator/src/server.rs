//! The coordinator's ports.

use std::error::Error;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use axum::http::header::CONTENT_TYPE;
use isomush_proto::coordinator_server::{CoordinatorServer, SERVICE_NAME};
use isomush_proto::{DESCRIPTORS, MAX_MESSAGE_BYTES, Token};
use tonic::service::Routes;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Identity, ServerTlsConfig};
use tonic_health::ServingStatus;

use crate::connections::{self, ReflectionLimit};
use crate::service::{Admission, Service};
use crate::{CoordinatorError, Startup, listener, metrics};

/// What a worker may send before it is read: with hundreds of workers, most of the coordinator's
/// memory. It still allows 2 Gbit/s from each worker at a round trip of 1 ms.
const WINDOW_BYTES: u32 = 256 << 10;
/// A frame is read whole before anybody is asked for a token.
const FRAME_BYTES: u32 = 32 << 10;
/// A worker has a call for a task, a heartbeat and a few reports open.
const CALLS_PER_CONNECTION: u32 = 32;
/// Any call but a report holds the ids of one worker's tasks, at 26 bytes each.
const LARGEST_CALL_BYTES: usize = 128 << 10;
/// Health checks and reflection need no token, and hold only a name.
const LARGEST_OPEN_CALL_BYTES: usize = 1 << 10;
/// Connections without a token, on the workers' port and on the other. Together they leave half of
/// the fewest open files that a system allows, 256.
const STRANGERS: (usize, usize) = (96, 32);
/// Finds the connections of machines that vanished.
const KEEPALIVE: Duration = Duration::from_secs(20);

/// Who may connect, and how.
#[derive(Default)]
pub struct Security {
    /// What workers must show.
    pub token: Option<Token>,
    /// The certificate chain and its private key, in PEM.
    pub identity: Option<(Vec<u8>, Vec<u8>)>,
}

/// Bound ports. Binding comes first, so that a coordinator which cannot listen fences nobody off.
pub struct Server {
    builder: tonic::transport::Server,
    token: Option<Token>,
    main: Port,
    health: Option<Port>,
}

struct Port {
    address: SocketAddr,
    listener: TcpListener,
}

impl Server {
    /// Binds the workers' port and, if wanted, a plaintext one for health checks and metrics.
    pub fn bind(
        address: SocketAddr,
        health: Option<SocketAddr>,
        security: Security,
    ) -> Result<Self, CoordinatorError> {
        let mut builder = bounded_server();
        if let Some((certificate, key)) = security.identity {
            let tls = ServerTlsConfig::new().identity(Identity::from_pem(certificate, key));
            builder = (builder.tls_config(tls)).map_err(|e| CoordinatorError::Tls(cause(&e)))?;
        }
        Ok(Self {
            builder,
            token: security.token,
            main: Port::bind(address)?,
            health: health.map(Port::bind).transpose()?,
        })
    }

    /// Where workers connect.
    pub fn address(&self) -> SocketAddr {
        self.main.address
    }

    /// Where health checks and metrics are served without TLS.
    pub fn health_address(&self) -> Option<SocketAddr> {
        self.health.as_ref().map(|port| port.address)
    }

    /// Serves until the future is dropped, or a port fails.
    pub async fn serve(self, startup: Startup) -> CoordinatorError {
        let (reporter, health) = tonic_health::server::health_reporter();
        let health = health.max_decoding_message_size(LARGEST_OPEN_CALL_BYTES);
        (reporter.set_service_status(SERVICE_NAME, ServingStatus::Serving)).await;
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let service = Arc::new(Service::new(startup.clone()));
        let admission = Admission::new(self.token);
        let coordinator = |largest_message| {
            let server = CoordinatorServer::from_arc(Arc::clone(&service))
                .max_decoding_message_size(largest_message)
                .max_encoding_message_size(MAX_MESSAGE_BYTES);
            Routes::new(InterceptedService::new(server, admission.clone()))
        };
        let compiled = "the descriptors were compiled with the program";
        let v1 = reflection().build_v1().expect(compiled);
        let v1alpha = reflection().build_v1alpha().expect(compiled);
        let limit = ReflectionLimit::default();
        let reports = coordinator(MAX_MESSAGE_BYTES).into_axum_router();
        let router = coordinator(LARGEST_CALL_BYTES)
            .add_service(health.clone())
            .add_service(InterceptedService::new(
                v1.max_decoding_message_size(LARGEST_OPEN_CALL_BYTES),
                limit.clone(),
            ))
            .add_service(InterceptedService::new(
                v1alpha.max_decoding_message_size(LARGEST_OPEN_CALL_BYTES),
                limit,
            ))
            .into_axum_router()
            .route(
                &format!("/{SERVICE_NAME}/Report"),
                axum::routing::any_service(reports),
            );
        let main = self.main.serve(self.builder, router.into(), STRANGERS.0);
        let Some(port) = self.health else {
            return main.await;
        };

        let scrape = move || {
            let text = metrics::render(&startup.state());
            async { ([(CONTENT_TYPE, metrics::CONTENT_TYPE)], text) }
        };
        let router = Routes::new(health).into_axum_router();
        let routes = router.route("/metrics", axum::routing::get(scrape)).into();
        let plaintext = bounded_server().accept_http1(true);
        tokio::select! {
            error = main => error,
            error = port.serve(plaintext, routes, STRANGERS.1) => error,
        }
    }
}

impl Port {
    fn bind(address: SocketAddr) -> Result<Self, CoordinatorError> {
        let bound = listener::bind(address).and_then(|listener| {
            Ok(Self {
                address: listener.local_addr()?,
                listener,
            })
        });
        bound.map_err(|error| CoordinatorError::Listen {
            address,
            cause: error.to_string(),
        })
    }

    async fn serve(
        self,
        mut builder: tonic::transport::Server,
        routes: Routes,
        most_strangers: usize,
    ) -> CoordinatorError {
        let cause = match tokio::net::TcpListener::from_std(self.listener) {
            Ok(listener) => {
                let incoming = connections::accept(listener, most_strangers);
                let served = builder.add_routes(routes).serve_with_incoming(incoming);
                (served.await).map_or_else(|e| cause(&e), |()| "it was closed".to_owned())
            }
            Err(error) => error.to_string(),
        };
        let address = self.address;
        CoordinatorError::Listen { address, cause }
    }
}

fn bounded_server() -> tonic::transport::Server {
    tonic::transport::Server::builder()
        .initial_stream_window_size(WINDOW_BYTES)
        .max_frame_size(FRAME_BYTES)
        .max_concurrent_streams(CALLS_PER_CONNECTION)
        .http2_keepalive_interval(Some(KEEPALIVE))
}

/// tonic's own message is only "transport error".
fn cause(error: &tonic::transport::Error) -> String {
    (error.source()).map_or_else(|| error.to_string(), ToString::to_string)
}
