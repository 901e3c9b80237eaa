//! Keys that object_store cannot list.
//!
//! It fails a whole listing on a key with a control character or an empty, `.` or `..` part, and
//! takes the folder marker `old.ply/` for a file. So such keys are encoded in the server's answer
//! before it sees them, and decoded afterwards.

use bytes::Bytes;
use object_store::path::Path;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::Event;

/// What an encoded key starts with. A true key that starts so is encoded too.
const MARK: &str = "isomush.encoded.";

/// Whether this asks S3, Google or Azure for a listing.
pub(super) fn is_listing(uri: &http::Uri) -> bool {
    let mut pairs = uri.query().unwrap_or("").split('&');
    pairs.any(|pair| matches!(pair, "list-type=2" | "comp=list"))
}

/// A page of a listing with its odd keys encoded. What is not XML is left for object_store to refuse.
pub(super) fn encode_in(page: Bytes) -> Bytes {
    let encoded = std::str::from_utf8(&page).ok().and_then(encoded_page);
    encoded.map_or(page, Bytes::from)
}

/// The key of a listed object as its bucket has it.
pub(crate) fn true_key(listed: &Path) -> String {
    match listed.as_ref().strip_prefix(MARK) {
        Some(encoded) => percent_decode_str(encoded).decode_utf8_lossy().into_owned(),
        None => listed.to_string(),
    }
}

fn encoded_page(page: &str) -> Option<String> {
    // Azure sends a byte order mark, which the reader leaves out of its positions.
    let page = page.trim_start_matches('\u{feff}');
    let mut reader = Reader::from_str(page);
    let (mut encoded, mut copied) = (String::with_capacity(page.len()), 0);
    loop {
        match reader.read_event().ok()? {
            Event::Start(tag) if matches!(tag.name().as_ref(), "Key" | "Name") => {
                let span = reader.read_to_end(tag.name()).ok()?;
                let (start, end) = (span.start as usize, span.end as usize);
                let text = page.get(start..end)?;
                let key = unescape(text).unwrap_or(text.into());
                if is_odd(&key) {
                    encoded.extend([&page[copied..start], MARK]);
                    encoded.extend(utf8_percent_encode(&key, NON_ALPHANUMERIC));
                    copied = end;
                }
            }
            Event::Eof => return Some(encoded + &page[copied..]),
            _ => {}
        }
    }
}

fn is_odd(key: &str) -> bool {
    key.starts_with(MARK) || !Path::parse(key).is_ok_and(|path| path.as_ref() == key)
}
