//! Unpacks gzip, within the limit on size.

use std::borrow::Cow;
use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;

use crate::error::{FormatError, Result, malformed};
use crate::limits::{MAX_FILE_BYTES, check_bytes};

/// Meshes shrink 2 to 20 times. What swells more is measured before it is given memory.
const TRUSTED_RATIO: u64 = 32;

/// The bytes themselves, or what they unpack to if they are gzip, whatever the file is called.
pub(crate) fn unpack(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    check_bytes(bytes.len() as u64)?;
    if !is_packed(bytes) {
        return Ok(Cow::Borrowed(bytes));
    }
    let trusted = (bytes.len() as u64 * TRUSTED_RATIO).min(MAX_FILE_BYTES);
    let mut unpacked = Vec::new();
    let mut decoder = MultiGzDecoder::new(bytes).take(trusted);
    decoder.read_to_end(&mut unpacked).map_err(damaged)?;
    if decoder.limit() == 0 {
        decoder.set_limit(MAX_FILE_BYTES - trusted + 1);
        let more = io::copy(&mut decoder, &mut io::sink()).map_err(damaged)?;
        unpacked = Vec::with_capacity(check_bytes(trusted + more)?);
        MultiGzDecoder::new(bytes)
            .read_to_end(&mut unpacked)
            .map_err(damaged)?;
    }
    Ok(Cow::Owned(unpacked))
}

pub(crate) fn is_packed(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b, 0x08])
}

/// Counts what gzip unpacks to. The length in its trailer wraps at 4 GiB, and may be false.
pub(crate) fn unpacked_length(bytes: &[u8]) -> Result<u64> {
    let mut decoder = MultiGzDecoder::new(bytes).take(MAX_FILE_BYTES + 1);
    let length = io::copy(&mut decoder, &mut io::sink()).map_err(damaged)?;
    check_bytes(length).map(|_| length)
}

pub(crate) fn damaged(error: io::Error) -> FormatError {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => FormatError::Truncated("gzip stream"),
        _ => malformed(format!("the gzip stream is damaged: {error}")),
    }
}
