//! The coordinator as a network service: who is let in, and what operators can ask.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::{LeaseRequest, MAX_MESSAGE_BYTES, VERSION, VERSION_KEY};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::sandbox::Sandbox;

const SECRET: &str = "correct-horse-battery";

async fn connect(address: &str) -> Channel {
    let endpoint = Endpoint::from_shared(format!("http://{address}")).unwrap();
    endpoint.connect().await.unwrap()
}

async fn health(address: &str) -> ServingStatus {
    let mut client = HealthClient::new(connect(address).await);
    let answer = client.check(HealthCheckRequest::default()).await;
    answer.unwrap().into_inner().status()
}

#[test]
fn an_open_port_needs_a_token_and_urls_hold_no_secrets() {
    let sandbox = Sandbox::new();
    // There are no scans, so this could not get as far as serving even without the guard.
    let open = sandbox.expect(2, "coordinator scans --out run --listen 0.0.0.0:0");
    open.says(&["needs a token", "--no-token"]);
    for line in [
        format!("status s3://id:{SECRET}@bucket/run"),
        format!("worker --coordinator http://me:{SECRET}@127.0.0.1:0"),
        format!("worker --coordinator 127.0.0.1:0 --token {SECRET}é"),
    ] {
        sandbox.expect(2, &line).never_says(SECRET);
    }
    let help = sandbox.expect(0, &format!("ISOMUSH_TOKEN={SECRET} worker --help"));
    help.says(&["ISOMUSH_TOKEN"]).never_says(SECRET);
}

#[tokio::test]
async fn only_workers_with_the_token_get_in_over_tls_and_health_stays_plain() {
    let sandbox = Sandbox::with_foxes(2);
    for name in ["server", "stranger"] {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        sandbox.write(&format!("{name}.pem"), made.cert.pem());
        sandbox.write(&format!("{name}.key"), made.signing_key.serialize_pem());
    }
    let flags = format!(
        "--out run --token {SECRET} --tls-cert server.pem --tls-key server.key \
         --health-listen 127.0.0.1:0 --log-level debug"
    );
    let (mut coordinator, address) = sandbox.coordinator(0, &flags);
    let plain = coordinator.event("listening")["health"].clone();
    assert_eq!(
        health(plain.as_str().unwrap()).await,
        ServingStatus::Serving
    );

    let worker = format!("worker --coordinator https://{address} --log-level debug --tls-ca");
    for token in ["", "ISOMUSH_TOKEN=wrong"] {
        let refused = sandbox.expect(5, &format!("{token} {worker} server.pem"));
        refused.says(&["the token is missing or wrong"]);
    }
    let worker = format!("ISOMUSH_TOKEN={SECRET} {worker}");
    let wary = sandbox.expect(1, &format!("{worker} stranger.pem --patience 0"));
    wary.says(&["certificate"]);
    sandbox
        .expect(0, &format!("{worker} server.pem"))
        .never_says(SECRET);

    let ended = coordinator.expect(0);
    ended.never_says(SECRET);
    for line in ended.stderr.lines() {
        let event: serde_json::Value = serde_json::from_str(line).unwrap();
        assert!(
            ["timestamp", "level", "message"]
                .iter()
                .all(|key| event[key].is_string())
        );
    }
    let holds_secret = |bytes: &Vec<u8>| {
        bytes
            .windows(SECRET.len())
            .any(|it| it == SECRET.as_bytes())
    };
    assert!(!sandbox.contents("run").values().any(holds_secret));
}

#[tokio::test]
async fn other_versions_and_oversized_messages_are_refused() {
    let sandbox = Sandbox::with_foxes(2);
    let (_coordinator, address) = sandbox.coordinator(0, "--out run");
    let mut client = CoordinatorClient::new(connect(&address).await);
    let mut lease = async |version: &str, worker: String| {
        let mut request = Request::new(LeaseRequest {
            worker,
            ..LeaseRequest::default()
        });
        request
            .metadata_mut()
            .insert(VERSION_KEY, version.parse().unwrap());
        client.lease(request).await
    };
    let refused = lease("0.0.1", "old".to_owned()).await.unwrap_err();
    assert_eq!(refused.code(), Code::FailedPrecondition);
    assert!(refused.message().contains("0.0.1") && refused.message().contains(VERSION));
    let oversized = lease(VERSION, "w".repeat(MAX_MESSAGE_BYTES + 1)).await;
    assert_eq!(oversized.unwrap_err().code(), Code::OutOfRange);
    let granted = lease(VERSION, "current".to_owned()).await;
    assert!(granted.unwrap().into_inner().answer.is_some());
}

#[tokio::test]
async fn health_reflection_and_metrics_answer() {
    let sandbox = Sandbox::with_foxes(3);
    let (mut coordinator, address) =
        sandbox.coordinator(0, "--out run --health-listen 127.0.0.1:0");
    assert_eq!(health(&address).await, ServingStatus::Serving);

    let list = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut client = ServerReflectionClient::new(connect(&address).await);
    let answers = client.server_reflection_info(futures_util::stream::iter([list]));
    let answer = answers.await.unwrap().into_inner().message().await.unwrap();
    assert!(format!("{answer:?}").contains("isomush.v1.Coordinator"));

    let plain = coordinator.event("listening")["health"].clone();
    let (mut stream, mut page) = (
        TcpStream::connect(plain.as_str().unwrap()).unwrap(),
        String::new(),
    );
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    stream.read_to_string(&mut page).unwrap();
    for line in [
        "isomush_stage_info{stage=\"prepare\"} 1\n",
        "isomush_pass_scans 3.0\n",
        "isomush_tasks_completed_total 0\n",
    ] {
        assert!(page.contains(line), "{page}");
    }
}

#[tokio::test]
async fn a_call_without_the_token_is_refused_before_its_body_is_read() {
    let sandbox = Sandbox::with_foxes(2);
    let (_coordinator, address) = sandbox.coordinator(0, &format!("--out run --token {SECRET}"));
    // Whoever read this body would refuse it for its size instead.
    let worker = "w".repeat(MAX_MESSAGE_BYTES + 1);
    let request = LeaseRequest {
        worker,
        ..LeaseRequest::default()
    };
    let refused = CoordinatorClient::new(connect(&address).await)
        .lease(request)
        .await;
    assert_eq!(refused.unwrap_err().code(), Code::Unauthenticated);

    let service = "s".repeat(10_000);
    let mut open = HealthClient::new(connect(&address).await);
    let refused = open.check(HealthCheckRequest { service }).await;
    assert_eq!(refused.unwrap_err().code(), Code::OutOfRange);
}

#[tokio::test]
async fn the_health_port_answers_while_the_inputs_are_still_being_listed() {
    let (sandbox, silent) = (Sandbox::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut coordinator = sandbox.spawn(&format!(
        "AWS_ACCESS_KEY_ID=dummy AWS_SECRET_ACCESS_KEY=dummy AWS_REGION=us-east-1 \
         AWS_ENDPOINT_URL=http://{} coordinator s3://study/scans --out run \
         --listen 127.0.0.1:0 --health-listen 127.0.0.1:0 --log-format json",
        silent.local_addr().unwrap()
    ));
    let plain = coordinator.event("starting")["health"].clone();
    assert_eq!(
        health(plain.as_str().unwrap()).await,
        ServingStatus::Serving
    );
    assert!(!coordinator.log().contains("listening"));
}
