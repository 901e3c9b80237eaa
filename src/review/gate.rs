//! Who may use the page. Any web page can send requests to loopback, and can have its own name lead there.

use std::net::{IpAddr, SocketAddr};

use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderMap, HeaderValue};

use crate::exit::{Exit, Failure};

pub(super) struct Gate {
    token: String,
    is_on_loopback: bool,
    /// The one name beside `localhost` that the user vouches for.
    host: Option<String>,
}

impl Gate {
    pub(super) fn new(is_on_loopback: bool, host: Option<String>) -> Result<Self, Failure> {
        let mut bits = [0; 16];
        getrandom::getrandom(&mut bits).map_err(|error| Failure::new(Exit::Failed, error))?;
        Ok(Self {
            token: format!("{:032x}", u128::from_le_bytes(bits)),
            is_on_loopback,
            host,
        })
    }

    /// What the user opens.
    pub(super) fn address(&self, socket: SocketAddr) -> String {
        let named = self
            .host
            .as_ref()
            .map(|name| format!("{name}:{}", socket.port()));
        format!(
            "http://{}/?token={}",
            named.unwrap_or(socket.to_string()),
            self.token
        )
    }

    /// Why a request is refused, if it is.
    pub(super) fn refusal(&self, headers: &HeaderMap, token: &str) -> Option<&'static str> {
        let host = headers
            .get(HOST)
            .and_then(|it| it.to_str().ok())
            .unwrap_or_default();
        let is_own = |origin: &HeaderValue| {
            let rest = origin.to_str().ok().and_then(|it| it.split_once("://"));
            rest.is_some_and(|it| it.1 == host)
        };
        // Every byte is compared, so the time tells nothing.
        let differences = token
            .bytes()
            .zip(self.token.bytes())
            .fold(0, |all, (a, b)| all | (a ^ b));
        if !self.is_known(host) {
            Some("isomush review does not answer to this name; --host allows one")
        } else if !headers.get_all(ORIGIN).iter().all(is_own) {
            Some("isomush review answers only its own page")
        } else if differences != 0 || token.len() != self.token.len() {
            Some("open the whole address that isomush review has printed, with its token")
        } else {
            None
        }
    }

    /// The port may be any: a tunnel changes it.
    fn is_known(&self, host: &str) -> bool {
        let name = host
            .rsplit_once(':')
            .filter(|it| it.1.parse::<u16>().is_ok());
        let name = name.map_or(host, |it| it.0);
        match name.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) if address.is_loopback() || !self.is_on_loopback => true,
            _ => (self.host.as_deref().into_iter().chain(["localhost"]))
                .any(|it| it.eq_ignore_ascii_case(name)),
        }
    }
}
