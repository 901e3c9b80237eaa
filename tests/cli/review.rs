//! The review server, without a browser. The service tests use the page.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::{Value, json};

use crate::results::{matched, mesh};
use crate::sandbox::{Process, Sandbox};
use crate::verdicts::verdicts;

struct Server {
    process: Process,
    address: String,
    token: String,
}

impl Server {
    fn start(sandbox: &Sandbox) -> Self {
        let mut process = sandbox.spawn("review run");
        let line = process.first_output();
        let url = line
            .split_once("http://")
            .unwrap()
            .1
            .split(' ')
            .next()
            .unwrap();
        let (address, token) = url.split_once("/?token=").unwrap();
        Self {
            address: address.to_owned(),
            token: token.to_owned(),
            process,
        }
    }

    /// The status and the body.
    fn send(&self, request: &str, headers: &str, body: &str) -> (u16, String) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.address).unwrap(), String::new());
        let length = body.len();
        write!(stream, "{request} HTTP/1.1\r\n{headers}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}").unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (
            answer[9..12].parse().unwrap(),
            answer.split_once("\r\n\r\n").unwrap().1.to_owned(),
        )
    }

    /// `request` ends where a further parameter can follow.
    fn ask(&self, request: &str, body: &Value) -> (u16, Value) {
        let (request, host) = (
            format!("{request}token={}", self.token),
            format!("Host: {}", self.address),
        );
        let (status, text) = self.send(&request, &host, &body.to_string());
        (status, serde_json::from_str(&text).unwrap_or(text.into()))
    }
}

#[test]
fn only_its_own_page_with_the_token_is_answered() {
    let sandbox = matched(2);
    let server = Server::start(&sandbox);
    let (address, token) = (&server.address, &server.token);
    assert!(address.starts_with("127.0.0.1:") && token.len() == 32);
    let reject =
        json!({"name": "fox2", "number": 1, "verdict": {"decision": "rejected", "note": ""}})
            .to_string();
    for (token, headers) in [
        ("", format!("Host: {address}")),
        (&token[..31], format!("Host: {address}")),
        (token, "Host: rebound.example".to_owned()),
        (token, "Host: localhost.example:80".to_owned()),
        (
            token,
            format!("Host: {address}\r\nOrigin: http://other.example"),
        ),
        (token, format!("Host: {address}\r\nOrigin: null")),
    ] {
        for request in ["GET /", "GET /scans", "POST /mark"] {
            let (status, text) =
                server.send(&format!("{request}?token={token}"), &headers, &reject);
            assert!(
                status == 403 && !text.contains("fox"),
                "{request} {headers}"
            );
        }
    }
    assert_eq!(verdicts(&sandbox), json!([null, null]));
    let tunnelled = "Host: localhost:8000\r\nOrigin: http://localhost:8000";
    assert_eq!(
        server
            .send(&format!("POST /mark?token={token}"), tunnelled, &reject)
            .0,
        200
    );
    assert_eq!(verdicts(&sandbox), json!([null, "rejected"]));
    assert_eq!(
        server
            .ask("GET /../manifests/00000001.json?", &Value::Null)
            .0,
        404
    );
    assert_eq!(server.ask("POST /mark?", &json!({"name": 3})).0, 400);
    #[cfg(unix)]
    {
        server.process.signal("INT");
        server.process.expect(0);
    }
}

#[test]
fn the_list_needs_no_mesh_and_a_verdict_is_on_the_match_that_was_seen() {
    let sandbox = matched(3);
    let server = Server::start(&sandbox);
    let side = |name: &str, file: &str| {
        let positions = mesh(&sandbox, file).positions;
        json!({"name": name, "positions": [positions[0], positions[100], positions[200]]})
    };
    sandbox.expect(0, "export meshes run --out meshes");
    let sides = [
        side("fox3", "meshes/fox3.ply"),
        side("fox1", "meshes/fox1.ply"),
    ];
    let mut progress = server.ask("POST /mend?", &json!({"sides": sides})).1;
    while progress["state"] == "running" {
        std::thread::sleep(Duration::from_millis(20));
        progress = server.ask("GET /progress?", &Value::Null).1;
    }
    assert_eq!(
        (&progress["state"], &progress["words"]),
        (&json!("done"), &json!(""))
    );

    for kind in ["-fit-", "-surface-", "-source-"] {
        sandbox.corrupt("run", kind);
    }
    let scans = server.ask("GET /scans?", &Value::Null).1;
    assert_eq!(scans["scans"][2]["number"], 3);
    assert!(scans["scans"][2]["distance"].as_f64().unwrap() > 0.0);
    let (status, text) = server.ask("GET /shape?name=fox2&", &Value::Null);
    assert!(
        status == 500
            && text
                .as_str()
                .unwrap()
                .contains("the match of fox2 cannot be read")
    );
    let stale =
        json!({"name": "fox3", "number": 2, "verdict": {"decision": "accepted", "note": ""}});
    assert_eq!(server.ask("POST /mark?", &stale).0, 400);
}
