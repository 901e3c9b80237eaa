//! What a worker is started with.

use std::path::PathBuf;
use std::time::Duration;

use isomush_proto::Token;
use isomush_store::Location;

/// How to reach the coordinator, and what to work with.
pub struct Config {
    /// `HOST:PORT`, or an `http://` or `https://` URL.
    pub coordinator: String,
    /// The coordinator's token.
    pub token: Option<Token>,
    /// In PEM, the authority of the coordinator's certificate, instead of the system's.
    pub authority: Option<Vec<u8>>,
    /// Threads for arithmetic.
    pub threads: usize,
    /// Bytes to stay within.
    pub memory: u64,
    /// How long to wait for an absent coordinator; `None` is for ever.
    pub patience: Option<Duration>,
    /// Where to look for the run's end if no coordinator answers.
    pub run: Option<Location>,
    /// Whether the coordinator adds to that run, which then looks finished before it starts.
    pub is_adding: bool,
    /// The machine, if that is not the host.
    pub machine: Option<String>,
    /// For a worker in its coordinator's process: a file that tells the next one what killed it.
    pub death_note: Option<PathBuf>,
}
