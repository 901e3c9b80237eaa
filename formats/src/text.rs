//! The one place where text is decoded.

use std::borrow::Cow;

use encoding_rs::{UTF_16BE, UTF_16LE};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::code_page::to_str;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, malformed};
use crate::gzip;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// What DOS tools end a text file with.
const END_OF_FILE: u8 = 0x1a;

/// A text file's contents, [`composed`], and each line ended by `\n`.
///
/// The file may be gzipped, and in UTF-8, UTF-16 or UTF-32 with or without a byte-order mark.
/// Failing that, what reads as Western text is taken as Windows-1252. Other code pages cannot be
/// told apart, and are refused except in `#` comments.
pub fn decode_text(bytes: &[u8]) -> Result<String> {
    let bytes = gzip::unpack(bytes)?;
    let bytes = narrow(&bytes);
    refuse_lfs_pointer(&bytes)?;
    let bytes = without_padding(&bytes);
    if bytes.contains(&0) {
        return Err(malformed(
            "it has a zero byte, so this is a binary file, not text",
        ));
    }
    let mut text = String::with_capacity(bytes.len());
    let mut cursor = Cursor::new(bytes);
    while let Some(line) = cursor.line() {
        let start = text.len();
        let mut is_guessed = false;
        for chunk in line.utf8_chunks() {
            text += chunk.valid();
            text += &to_str(chunk.invalid());
            is_guessed |= !chunk.invalid().is_empty();
        }
        if is_guessed && !line.trim_ascii_start().starts_with(b"#") && !is_western(&text[start..]) {
            return Err(cursor.locate(malformed(
                "the text is in an unknown code page; save the file as UTF-8",
            )));
        }
        text.push('\n');
    }
    Ok(composed(&text).into_owned())
}

/// Text in Unicode's composed form, in which names are compared. macOS may keep an accent as a
/// character of its own, and a spreadsheet does not.
pub fn composed(text: &str) -> Cow<'_, str> {
    match text.is_ascii() || is_nfc(text) {
        true => Cow::Borrowed(text),
        false => Cow::Owned(text.nfc().collect()),
    }
}

/// Accented letters stand alone or in twos among plain ones. Other scripts come in runs.
fn is_western(line: &str) -> bool {
    line.split(|letter: char| letter.is_ascii() && !letter.is_ascii_alphabetic())
        .all(|word| {
            let is_latin =
                |letter: char| letter < '\u{180}' || ('\u{2010}'..='\u{2122}').contains(&letter);
            let longest_run = if word.contains(|letter: char| letter.is_ascii()) {
                2
            } else {
                1
            };
            word.chars().all(is_latin)
                && word
                    .split(|letter: char| letter.is_ascii())
                    .all(|run| run.chars().count() <= longest_run)
        })
}

/// Turns UTF-16 and UTF-32 into UTF-8 and drops byte-order marks, so that ASCII is ASCII.
///
/// Other bytes stay as they are: they may be binary data behind a text header.
pub(crate) fn narrow(bytes: &[u8]) -> Cow<'_, [u8]> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => {
            utf32(bytes, u32::from_le_bytes)
        }
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, 0, 0, 0, 1..=127, ..] => {
            utf32(bytes, u32::from_be_bytes)
        }
        _ if bytes.starts_with(b"\xff\xfe") || is_wide(bytes, 1) => {
            UTF_16LE.decode_without_bom_handling(bytes).0.into_owned()
        }
        _ if bytes.starts_with(b"\xfe\xff") || is_wide(bytes, 0) => {
            UTF_16BE.decode_without_bom_handling(bytes).0.into_owned()
        }
        mut rest => {
            while let Some(unmarked) = rest.strip_prefix(UTF8_MARK) {
                rest = unmarked;
            }
            return Cow::Borrowed(rest);
        }
    };
    Cow::Owned(text.trim_start_matches('\u{feff}').as_bytes().to_vec())
}

/// Whether the start looks like UTF-16 without a mark: mostly ASCII, its zeros at offset `high`.
fn is_wide(bytes: &[u8], high: usize) -> bool {
    /// Long enough to get past a comment in another script.
    const UNITS_SAMPLED: usize = 256;
    let units = bytes.as_chunks::<2>().0;
    let units = &units[..units.len().min(UNITS_SAMPLED)];
    let is_ascii = |unit: &&[u8; 2]| unit[high] == 0 && matches!(unit[1 - high], b'\t'..=b'~');
    2 * units.iter().filter(is_ascii).count() > units.len() && !units.contains(&[0, 0])
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let decode =
        |bytes: &[u8; 4]| char::from_u32(unit(*bytes)).unwrap_or(char::REPLACEMENT_CHARACTER);
    bytes.as_chunks().0.iter().map(decode).collect()
}

/// Text without the zeros or end-of-file mark that some writers put after it.
pub(crate) fn without_padding(mut bytes: &[u8]) -> &[u8] {
    while let [rest @ .., 0 | END_OF_FILE] = bytes {
        bytes = rest;
    }
    bytes
}

pub(crate) fn refuse_lfs_pointer(bytes: &[u8]) -> Result<()> {
    if bytes.starts_with(b"version https://git-lfs") {
        Err(FormatError::LfsPointer)
    } else {
        Ok(())
    }
}
