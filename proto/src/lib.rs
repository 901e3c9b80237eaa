//! The gRPC protocol between the coordinator and its workers.

mod generated {
    #![allow(missing_docs, clippy::large_enum_variant)]
    include!("../generated/isomush.v1.rs");
}

use std::fmt;

pub use generated::*;
pub use prost::Message;

/// The compiled `.proto` file, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!("../generated/descriptors.bin");

/// The largest message in either direction. Sums, the only large things, travel in pieces.
pub const MAX_MESSAGE_BYTES: usize = 4 << 20;

/// Entries of a sum in one message: 256 KiB, which stays in a core's cache while it is copied.
pub const ENTRIES_PER_MESSAGE: usize = 1 << 15;

impl Entries {
    /// Packs some entries of a sum.
    pub fn of(entries: &[i64]) -> Self {
        let words: Vec<[u8; 8]> = entries.iter().map(|entry| entry.to_le_bytes()).collect();
        Self {
            values: words.into_flattened().into(),
        }
    }

    /// The entries, if there are any and all are whole.
    pub fn unpack(&self) -> Option<impl ExactSizeIterator<Item = i64>> {
        match self.values.as_chunks() {
            (words @ [_, ..], []) => Some(words.iter().copied().map(i64::from_le_bytes)),
            _ => None,
        }
    }
}

impl ScanOutcome {
    /// Whether it says anything but the scan's number.
    pub fn has_news(&self) -> bool {
        let scan = self.scan;
        *self
            != Self {
                scan,
                ..Self::default()
            }
    }
}

/// The kind of the object that holds a [`StoredFailure`].
pub const FAILURE_KIND: &str = "failure";

/// The kind of the small object that tests whether a run can be written to.
pub const ACCESS_KIND: &str = "access";

/// The metadata key under which a worker gives its [`VERSION`].
pub const VERSION_KEY: &str = "isomush-version";

/// Workers must be of the coordinator's own release: another may compute other numbers, and a
/// result must not depend on which worker made it.
pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// The secret that workers share with the coordinator. It does not print.
#[derive(Clone)]
pub struct Token(tonic::metadata::AsciiMetadataValue);

impl Token {
    /// `None` unless the text, apart from white space around it, is printable ASCII.
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim();
        if text.is_empty() || !text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            return None;
        }
        let mut token = Self(format!("Bearer {text}").parse().ok()?);
        token.0.set_sensitive(true);
        Some(token)
    }

    /// The value of the `authorization` metadata.
    pub fn header(&self) -> &tonic::metadata::AsciiMetadataValue {
        &self.0
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Token(***)")
    }
}

/// A name that no other process has had: the host, if known, and 64 random bits.
pub fn unique_name() -> String {
    name_on(None)
}

/// The same for a worker whose host may be one of many on a `machine`, as a pod is.
pub fn name_on(machine: Option<&str>) -> String {
    use std::hash::{BuildHasher, RandomState};
    let of_kernel = |_| std::fs::read_to_string("/proc/sys/kernel/hostname");
    let host = std::env::var("HOSTNAME").or_else(|_| std::env::var("COMPUTERNAME"));
    let host = host.or_else(of_kernel).unwrap_or_else(|_| "local".into());
    let (host, bits) = (host.trim(), RandomState::new().hash_one(()));
    match machine {
        Some(machine) => format!("{host}@{machine}-{bits:016x}"),
        None => format!("{host}-{bits:016x}"),
    }
}

/// The machine in a worker's name.
pub fn machine_of(worker: &str) -> &str {
    let place = worker.rsplit_once('-').map_or(worker, |it| it.0);
    place.rsplit('@').next().unwrap_or(place)
}
