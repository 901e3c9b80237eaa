//! An OBJ's material libraries, and the images that they name.

use std::collections::{BTreeMap, BTreeSet};

use super::{Builder, Sibling, texture};
use crate::cursor::{Cursor, Words};
use crate::raw_mesh::{Appearance, Materials, Texture};
use crate::{code_page, number, text};

/// The statements that name an image, beside those that begin with `map_`.
const OTHER_MAPS: [&[u8]; 5] = [b"bump", b"disp", b"decal", b"refl", b"norm"];

/// The text of the libraries that some `mtllib` lines name.
pub(super) fn fetch_libraries(
    appearance: &mut Appearance,
    libraries: &[String],
    sibling: Sibling,
) -> Vec<Vec<u8>> {
    let mut found = Vec::new();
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
        found.extend(files.iter().map(|file| text::narrow(file).into_owned()));
    }
    found
}

/// Attaches the diffuse images of the materials in `used`, each with the number of triangles before
/// it. A mesh that names no material takes any.
pub(super) fn attach_textures(
    builder: &mut Builder,
    libraries: &[Vec<u8>],
    used: &[(usize, String)],
    sibling: Sibling,
) {
    let images: Vec<(String, String)> =
        libraries.iter().flat_map(|it| diffuse_images(it)).collect();
    let mut paths = Vec::new();
    let ends = used.iter().map(|it| it.0).chain([builder.triangle_count()]);
    let names = [None].into_iter().chain(used.iter().map(|it| Some(&it.1)));
    let appearance = &mut builder.appearance;
    for (end, name) in ends.zip(names) {
        if end > appearance.texture_numbers.len() {
            let image = images
                .iter()
                .find(|it| used.is_empty() || Some(&it.0) == name);
            let number = image.map(|it| texture::number_of(&mut paths, it.1.clone()));
            appearance.texture_numbers.resize(end, number);
        }
    }
    texture::attach(appearance, &paths, sibling);
}

/// Attaches the libraries as one, with every image that can be found, under names without folders.
pub(super) fn attach_library(appearance: &mut Appearance, libraries: &[Vec<u8>], sibling: Sibling) {
    let Materials {
        library, images, ..
    } = &mut appearance.materials;
    let mut names: BTreeMap<String, Option<String>> = BTreeMap::new();
    for text in libraries {
        let mut cursor = Cursor::new(text);
        while let Some(line) = cursor.line().map(<[u8]>::trim_ascii) {
            let mut words = Words::of(line);
            let keyword = words.word().to_ascii_lowercase();
            let has_image = keyword.starts_with(b"map_") || OTHER_MAPS.contains(&&keyword[..]);
            let rest = if has_image { after_options(words) } else { &[] };
            let path = code_page::to_str(rest).trim_matches('"').to_owned();
            let name = names.entry(path).or_insert_with_key(|path| {
                let bytes = texture::fetch(path, sibling)?;
                let name = texture::file_name(path);
                Some(texture::add(images, Texture { name, bytes }))
            });
            let kept = name.as_ref().and(line.strip_suffix(rest)).unwrap_or(line);
            library.extend([
                &*code_page::to_str(kept),
                name.as_deref().unwrap_or_default(),
                "\n",
            ]);
        }
    }
}

/// Each material that has one, and the path of its image.
fn diffuse_images(library: &[u8]) -> Vec<(String, String)> {
    let (mut images, mut material) = (Vec::new(), None);
    let mut cursor = Cursor::new(library);
    while let Some(mut words) = cursor.words() {
        let keyword = words.word();
        if keyword.eq_ignore_ascii_case(b"newmtl") {
            material = Some(code_page::to_str(words.rest()).into_owned());
        } else if keyword.eq_ignore_ascii_case(b"map_Kd") {
            let path = code_page::to_str(after_options(words))
                .trim_matches('"')
                .to_owned();
            images.extend(material.take().map(|material| (material, path)));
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
