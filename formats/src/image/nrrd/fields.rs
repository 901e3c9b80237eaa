//! The text header of an NRRD file.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use crate::code_page::to_str;
use crate::cursor::Cursor;
use crate::error::{FormatError, Result, expected, malformed};
use crate::number;

pub(super) struct Fields {
    /// By their names in lower case and without spaces, since the format allows both spellings.
    fields: BTreeMap<String, String>,
    /// The `key:=value` pairs, in which Slicer describes its segments.
    pub(super) pairs: BTreeMap<String, String>,
    /// The lines after `data file: LIST`, each a file's name.
    pub(super) listed: Vec<String>,
    /// In bytes, with the empty line that ends it.
    pub(super) length: usize,
}

impl Fields {
    pub(super) fn read(head: &[u8]) -> Result<Self> {
        let mut cursor = Cursor::new(head);
        if !cursor
            .line()
            .is_some_and(|magic| magic.starts_with(b"NRRD"))
        {
            return Err(FormatError::WrongKind {
                expected: "an NRRD image",
                found: "it does not start with \"NRRD\"".to_owned(),
            });
        }
        let (mut fields, mut pairs, mut is_ended) = (BTreeMap::new(), BTreeMap::new(), false);
        let mut listed = Vec::new();
        while !is_ended && let Some(line) = cursor.line() {
            let line = to_str(line);
            match line.split_once(':') {
                _ if line.starts_with('#') => {}
                None if line.trim().is_empty() => is_ended = true,
                None if fields.contains_key("datafile") => listed.push(line.trim().to_owned()),
                None => {
                    let fault = expected("a field or an empty line", line.as_bytes());
                    return Err(cursor.locate_in("header", fault));
                }
                Some((key, value)) => drop(match value.strip_prefix('=') {
                    Some(value) => pairs.insert(key.to_owned(), value.trim().to_owned()),
                    None => fields.insert(plain(key), value.trim().to_owned()),
                }),
            }
        }
        if !is_ended && !fields.contains_key("datafile") {
            return Err(FormatError::Truncated("header"));
        }
        Ok(Self {
            fields,
            pairs,
            listed,
            length: head.len() - cursor.rest().len(),
        })
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.fields.get(&plain(name)).map(String::as_str)
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        (self.get(name)).ok_or_else(|| malformed(format!("the header has no {name:?}")))
    }
}

/// `None` for an axis that is not one of space.
pub(super) type Direction = Option<Vector3<f64>>;

/// `none (1,0,0) (0, 1, 0)`. A fourth number, which is of time, is left out.
pub(super) fn vectors(mut text: &str) -> Result<Vec<Direction>> {
    let mut vectors = Vec::new();
    while !text.is_empty() {
        let fault = || expected("three numbers in brackets", text.as_bytes());
        let (vector, rest) = match text.strip_prefix("none") {
            Some(rest) => (None, rest),
            None => {
                let bracketed = text.strip_prefix('(').and_then(|it| it.split_once(')'));
                let (inside, rest) = bracketed.ok_or_else(fault)?;
                let numbers = inside
                    .split(',')
                    .map(|it| number::real(it.trim().as_bytes()));
                let vector = match numbers.collect::<Result<Vec<_>>>()?[..] {
                    [x, y, z] | [x, y, z, _] => Vector3::new(x, y, z),
                    _ => return Err(fault()),
                };
                (Some(vector).filter(|it| !it.x.is_nan()), rest)
            }
        };
        vectors.push(vector);
        text = rest.trim_start();
    }
    Ok(vectors)
}

/// In lower case, with only letters and digits.
pub(super) fn plain(text: &str) -> String {
    let letters = text.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).collect()
}
