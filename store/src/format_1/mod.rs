//! Reads format 1, as release 0.1.0 wrote it. This module is frozen, and nothing else knows its types.
//!
//! No object of such a run is ever rewritten. Its manifest is converted to the current one, in which
//! a [`Reference`] stands for each result, and a result is converted whenever it is read.

mod results;
mod tables;

pub(crate) use results::Reference;
use serde::Deserialize;
pub(crate) use tables::manifest;

use crate::{Key, Store, StoreError};

/// The folders that only format 1 has.
pub(crate) const FOLDERS: [&str; 2] = ["parts", "shared"];

/// Whether no result is read from an object of these folders.
pub(crate) fn is_cache(key: &Key) -> bool {
    key.kind() == "draft"
}

/// Objects are postcard encodings, field by field, so a type may leave out the last fields.
fn decode<'a, T: Deserialize<'a>>(
    store: &Store,
    key: &Key,
    bytes: &'a [u8],
) -> Result<T, StoreError> {
    postcard::from_bytes(bytes).map_err(|cause| store.undecodable(key, cause))
}
