//! Finds an OBJ's texture in its material libraries.

use std::collections::BTreeSet;

use super::{Sibling, texture};
use crate::cursor::{Cursor, Words};
use crate::raw_mesh::Appearance;
use crate::{code_page, number, text};

/// Attaches the diffuse image of the materials in `used`, or of any if the mesh names none.
pub(super) fn attach_texture(
    appearance: &mut Appearance,
    libraries: &[String],
    used: &[String],
    sibling: Sibling,
) {
    let used: BTreeSet<&str> = used.iter().map(String::as_str).collect();
    let mut images = Vec::new();
    for names in libraries.iter().collect::<BTreeSet<_>>() {
        // The line is one name with spaces in it, or several names.
        let files: Vec<Vec<u8>> = match texture::fetch(names.trim_matches('"'), sibling) {
            Some(file) => vec![file],
            None => names
                .split_whitespace()
                .filter_map(|name| texture::fetch(name, sibling))
                .collect(),
        };
        if files.is_empty() {
            appearance
                .warnings
                .push(format!("the material library {names:?} could not be read"));
        }
        for file in files {
            images.extend(diffuse_images(&text::narrow(&file), &used));
        }
    }
    texture::attach(appearance, &images, sibling);
}

fn diffuse_images(library: &[u8], used: &BTreeSet<&str>) -> Vec<String> {
    let mut images = Vec::new();
    let mut is_used = false;
    let mut cursor = Cursor::new(library);
    while let Some(mut words) = cursor.words() {
        let keyword = words.word();
        if keyword.eq_ignore_ascii_case(b"newmtl") {
            is_used = used.is_empty() || used.contains(&*code_page::to_str(words.rest()));
        } else if is_used && keyword.eq_ignore_ascii_case(b"map_Kd") {
            images.push(
                code_page::to_str(after_options(words))
                    .trim_matches('"')
                    .to_owned(),
            );
        }
    }
    images
}

/// Skips options such as `-clamp on` and `-s 1 1 1`: a word each, and any more numbers.
fn after_options(mut words: Words<'_>) -> &[u8] {
    let mut is_in_option = false;
    loop {
        let mut ahead = words.clone();
        let word = ahead.word();
        let is_value = is_in_option && number::real(word).is_ok();
        if !is_value && word.starts_with(b"-") {
            ahead.next();
            is_in_option = true;
        } else if !is_value {
            return words.rest();
        }
        if ahead.is_empty() {
            return words.rest();
        }
        words = ahead;
    }
}
