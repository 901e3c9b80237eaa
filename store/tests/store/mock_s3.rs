//! Enough of S3, on loopback, to hold the bucket `study` and to fail as real ones do.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{sleep, spawn};
use std::time::Duration;

/// Small, so that every listing has several pages.
const KEYS_A_PAGE: usize = 3;
/// A slow transfer pauses this often.
const PIECES: u32 = 40;

pub(crate) struct MockS3 {
    pub(crate) endpoint: String,
    state: Arc<Mutex<State>>,
}

#[derive(Default)]
pub(crate) struct State {
    pub(crate) objects: BTreeMap<String, Vec<u8>>,
    /// By key. The empty key is the listing.
    pub(crate) faults: BTreeMap<String, Fault>,
    /// The request line and the headers of each request, in lower case.
    pub(crate) requests: Vec<String>,
}

#[derive(Clone, Copy)]
#[allow(
    dead_code,
    reason = "the binary's tests share this file, and need fewer faults"
)]
pub(crate) enum Fault {
    /// A status, and S3's code for it.
    Refuse(u16, &'static str),
    /// The body takes this long, in either direction, and keeps moving.
    Slow(Duration),
    /// The next request gets no answer.
    SilentOnce,
    /// The next answer stops halfway.
    StallOnce,
    /// The answer has no `Content-Length`, as when Google unpacks an object.
    NoLength,
}

impl MockS3 {
    pub(crate) fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("http://{}", listener.local_addr().unwrap());
        let state = Arc::<Mutex<State>>::default();
        let shared = Arc::clone(&state);
        spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                spawn(move || serve(&stream, &state));
            }
        });
        Self { endpoint, state }
    }

    pub(crate) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(crate) fn put(&self, key: &str, bytes: impl Into<Vec<u8>>) {
        self.state().objects.insert(key.to_owned(), bytes.into());
    }

    pub(crate) fn fail(&self, key: &str, fault: Fault) {
        self.state().faults.insert(key.to_owned(), fault);
    }

    /// Dummy keys and this server, as `NAME=value` words.
    pub(crate) fn variables(&self) -> String {
        let keys = "AWS_ACCESS_KEY_ID=dummy AWS_SECRET_ACCESS_KEY=dummy";
        format!("{keys} AWS_ENDPOINT_URL={}", self.endpoint)
    }
}

fn serve(mut stream: &TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let (mut reader, mut head) = (BufReader::new(stream), String::new());
    while reader.read_line(&mut head)? > 2 {}
    let mut words = head.split(' ');
    let (method, target) = (words.next().unwrap_or(""), words.next().unwrap_or("/"));
    let (path, query) = target[1..].split_once('?').unwrap_or((&target[1..], ""));
    let (bucket, key) = path.split_once('/').unwrap_or((path, ""));
    let lower = head.to_lowercase();
    let header = |name: &str| lower.lines().find_map(|line| line.strip_prefix(name));

    let fault = {
        let mut state = state.lock().unwrap();
        state.requests.push(lower.clone());
        match state.faults.get(key).copied() {
            Some(Fault::SilentOnce | Fault::StallOnce) => state.faults.remove(key),
            fault => fault,
        }
    };
    let pause = match fault {
        Some(Fault::Slow(time)) => time / PIECES,
        _ => Duration::ZERO,
    };
    let piece = |length: usize| length / PIECES as usize + 1;
    let length = header("content-length: ").map_or(0, |it| it.parse().unwrap());
    let mut sent = vec![0; length];
    for part in sent.chunks_mut(piece(length)) {
        reader.read_exact(part)?;
        sleep(pause);
    }

    let mut extra = String::new();
    let (status, body) = {
        let objects = &mut state.lock().unwrap().objects;
        match (fault, method, objects.get(key)) {
            _ if bucket != "study" => refusal(404, "NoSuchBucket"),
            (Some(Fault::Refuse(status, code)), ..) => refusal(status, code),
            (_, "GET", _) if key.is_empty() => (200, listing(objects, query).into()),
            (_, "POST", _) => (200, delete(objects, &sent).into()),
            (_, "PUT", Some(_)) if header("if-none-match").is_some() => {
                refusal(412, "PreconditionFailed")
            }
            (_, "PUT", _) => {
                objects.insert(key.to_owned(), sent);
                (200, Vec::new())
            }
            (_, _, None) => refusal(404, "NoSuchKey"),
            (_, _, Some(bytes)) => {
                match header("range: bytes=").and_then(|it| it.split_once('-')) {
                    Some((from, to)) => {
                        extra = format!("Content-Range: bytes {from}-{to}/{}\r\n", bytes.len());
                        (206, bytes[from.parse().unwrap()..].to_vec())
                    }
                    None => (200, bytes.clone()),
                }
            }
        }
    };
    let mut wait_for_hang_up = || reader.read(&mut [0]).map(drop);
    if matches!(fault, Some(Fault::SilentOnce)) {
        return wait_for_hang_up();
    }
    if !matches!(fault, Some(Fault::NoLength)) {
        extra += &format!("Content-Length: {}\r\n", body.len());
    }
    let head = format!(
        "HTTP/1.1 {status} Mock\r\nConnection: close\r\nETag: \"1\"\r\n\
         Last-Modified: Thu, 01 Jan 2026 00:00:00 GMT\r\n{extra}\r\n"
    );
    stream.write_all(head.as_bytes())?;
    if matches!(fault, Some(Fault::StallOnce)) {
        stream.write_all(&body[..body.len() / 2])?;
        return wait_for_hang_up();
    }
    for part in body.chunks(piece(body.len())).filter(|_| method != "HEAD") {
        stream.write_all(part)?;
        sleep(pause);
    }
    Ok(())
}

fn refusal(status: u16, code: &str) -> (u16, Vec<u8>) {
    let error = format!("<Error><Code>{code}</Code><Message>No.</Message></Error>");
    (status, format!("<?xml version='1.0'?>{error}").into())
}

fn listing(objects: &BTreeMap<String, Vec<u8>>, query: &str) -> String {
    let value = |name| query.split('&').find_map(|pair| pair.strip_prefix(name));
    let prefix = value("prefix=").unwrap_or("").replace("%2F", "/");
    let first = value("continuation-token=").map_or(0, |it| it.parse().unwrap());
    let mut below = (objects.iter().filter(|(key, _)| key.starts_with(&prefix))).skip(first);
    let mut page = String::from("<ListBucketResult><Name>study</Name>");
    for (key, bytes) in below.by_ref().take(KEYS_A_PAGE) {
        let escaped = key.chars().map(|it| match it {
            '\0'..' ' | '&' | '<' => format!("&#{};", it as u32),
            _ => it.to_string(),
        });
        page += &format!(
            "<Contents><Key>{}</Key><Size>{}</Size><ETag>1</ETag>\
             <LastModified>2026-01-01T00:00:00Z</LastModified></Contents>",
            escaped.collect::<String>(),
            bytes.len()
        );
    }
    if below.next().is_some() {
        let next = first + KEYS_A_PAGE;
        page += &format!("<NextContinuationToken>{next}</NextContinuationToken>");
    }
    page + "</ListBucketResult>"
}

fn delete(objects: &mut BTreeMap<String, Vec<u8>>, request: &[u8]) -> String {
    let mut answer = String::from("<DeleteResult>");
    for rest in String::from_utf8_lossy(request).split("<Key>").skip(1) {
        let key = rest.split('<').next().unwrap();
        objects.remove(key);
        answer += &format!("<Deleted><Key>{key}</Key></Deleted>");
    }
    answer + "</DeleteResult>"
}
