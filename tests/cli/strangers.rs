//! Callers that are not the run's workers: idle ones, and those of another build or processor.

use std::io::Read;
use std::net::TcpStream;

use isomush_matching::{INSTRUCTION_SETS, instruction_set};
use isomush_proto::coordinator_client::CoordinatorClient;
use isomush_proto::{LeaseRequest, VERSION_KEY};
use isomush_store::Manifest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;

use crate::sandbox::{QUICK, Sandbox};

#[test]
fn idle_connections_are_closed_to_make_room_for_a_worker() {
    let sandbox = Sandbox::with_foxes(2);
    let (coordinator, address) = sandbox.coordinator(0, "--out run");
    let mut idle = Vec::from_iter((0..300).map(|_| TcpStream::connect(&address).unwrap()));
    let patience = Some(std::time::Duration::from_secs(120));
    idle[0].set_read_timeout(patience).unwrap();
    idle[0].read_to_end(&mut Vec::new()).unwrap();
    sandbox.worker(&address).expect(0);
    coordinator.expect(0);
}

#[tokio::test]
async fn a_connection_gets_only_so_much_reflection() {
    let sandbox = Sandbox::with_foxes(2);
    let (_coordinator, address) = sandbox.coordinator(0, "--out run");
    let endpoint = tonic::transport::Endpoint::from_shared(format!("http://{address}")).unwrap();
    let (mut client, mut unread) = (
        ServerReflectionClient::new(endpoint.connect().await.unwrap()),
        Vec::new(),
    );
    let refusal = loop {
        match client
            .server_reflection_info(futures_util::stream::pending())
            .await
        {
            Ok(answers) => unread.push(answers),
            Err(refusal) => break refusal,
        }
        assert!(unread.len() < 30);
    };
    assert_eq!(refusal.code(), tonic::Code::ResourceExhausted);
}

#[test]
fn a_certificate_as_openssl_signs_it_gets_advice() {
    let sandbox = Sandbox::with_foxes(2);
    let mut settings = rcgen::CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    settings.is_ca = rcgen::IsCa::Ca(rcgen::BasicConstraints::Unconstrained);
    let key = rcgen::KeyPair::generate().unwrap();
    sandbox.write("own.pem", settings.self_signed(&key).unwrap().pem());
    sandbox.write("own.key", key.serialize_pem());
    let (_coordinator, address) =
        sandbox.coordinator(0, "--out run --tls-cert own.pem --tls-key own.key");
    let worker = format!("worker --coordinator https://{address} --tls-ca own.pem --patience 0");
    sandbox.expect(1, &worker).says(&["CA:FALSE", "--tls-ca"]);
}

fn another_set() -> &'static str {
    INSTRUCTION_SETS
        .into_iter()
        .find(|it| *it != instruction_set())
        .unwrap()
}

#[tokio::test]
async fn a_worker_of_another_version_is_refused_and_logged() {
    let sandbox = Sandbox::with_foxes(2);
    let (mut coordinator, address) = sandbox.coordinator(0, "--out run");
    let mut request = tonic::Request::new(LeaseRequest::default());
    (request.metadata_mut()).insert(VERSION_KEY, "0.0.1".parse().unwrap());
    let client = CoordinatorClient::connect(format!("http://{address}")).await;
    assert!(client.unwrap().lease(request).await.is_err());
    coordinator.line("0.0.1");
}

#[test]
fn the_instruction_set_is_recorded_and_a_mix_is_named() {
    let sandbox = Sandbox::with_foxes(2);
    sandbox
        .expect(0, &format!("run scans --out run {QUICK}"))
        .never_says("--instruction-set");
    assert_eq!(
        sandbox.status("run")["instruction_sets"],
        serde_json::json!([instruction_set()])
    );
    let mixed = Manifest {
        instruction_sets: [instruction_set(), another_set()].map(String::from).into(),
        ..Manifest::default()
    };
    assert!(
        mixed
            .mixed_instruction_sets()
            .unwrap()
            .contains(another_set())
    );
}

#[test]
fn a_run_that_is_held_to_one_instruction_set_gives_others_no_task() {
    let sandbox = Sandbox::with_foxes(2);
    let (mut coordinator, address) =
        sandbox.coordinator(0, &format!("--out run --instruction-set {}", another_set()));
    let _worker = sandbox.worker(&address);
    assert!(
        coordinator
            .line("unable to work")
            .contains(instruction_set())
    );
    assert_eq!(
        sandbox.status("run")["instruction_sets"],
        serde_json::json!([])
    );
}
