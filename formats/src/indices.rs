//! Lists of vertex indices.

use crate::error::{FormatError, Result};
use crate::text::decode_text;
use crate::{number, table};

/// The whole numbers in a file with one a line, or all on one line.
///
/// They are returned as written: the caller knows the base and what -1 means. A heading and `#`
/// comments are passed over.
pub fn read_indices(bytes: &[u8]) -> Result<Vec<i64>> {
    let text = decode_text(bytes)?;
    let is_padding = |letter: char| letter.is_whitespace() || ",;\"\u{feff}".contains(letter);
    let mut lines = (1..)
        .zip(text.lines())
        // Quotes around nothing are a missing index, and to skip it would shift the rest.
        .map(|(number, line)| {
            (
                number,
                if line == "\"\"" {
                    line
                } else {
                    line.trim_matches(is_padding)
                },
            )
        })
        .filter(|(_, line)| !line.is_empty() && (!line.starts_with('#') || table::is_error(line)))
        .peekable();
    let is_value = |word: &str| table::is_missing(word) || number::real(word.as_bytes()).is_ok();
    lines.next_if(|(_, line)| {
        line.starts_with(char::is_alphabetic) && !line.split_whitespace().any(is_value)
    });
    let index = |line: usize, word: &str| {
        number::integer(word.as_bytes()).map_err(|error| error.on_line(line))
    };
    match lines.collect::<Vec<_>>()[..] {
        [] => Err(FormatError::Empty),
        [(line, words)] if !words.starts_with('"') => words
            .split(is_padding)
            .filter(|word| !word.is_empty())
            .map(|word| index(line, word))
            .collect(),
        ref lines => lines
            .iter()
            .map(|&(line, word)| index(line, word))
            .collect(),
    }
}
