//! Bytes as text, when their encoding is not declared.

use std::borrow::Cow;

use encoding_rs::WINDOWS_1252;

/// UTF-8 if the bytes are valid as such, else Windows-1252.
pub(crate) fn to_str(bytes: &[u8]) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) => Cow::Borrowed(text),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}
