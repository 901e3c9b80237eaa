//! Finds the files that a mesh refers to, without leaving its folder.

use super::Sibling;
use crate::raw_mesh::{Appearance, Texture};

/// Fetches `path` if it lies in or below the mesh's folder. Failing that, it tries the bare file
/// name, since exporters write paths that held only on their own machine.
pub(crate) fn fetch(path: &str, sibling: Sibling) -> Option<Vec<u8>> {
    let parts: Vec<&str> = path
        .split(['/', '\\'])
        .filter(|&part| part != ".")
        .collect();
    let is_plain = |part: &&str| !["", ".."].contains(part) && !part.contains([':', '\0']);
    let nested = (parts.len() > 1 && parts.iter().all(is_plain)).then(|| parts.join("/"));
    let bare = parts.last().copied().filter(is_plain);
    nested
        .as_deref()
        .and_then(sibling)
        .or_else(|| bare.and_then(sibling))
}

/// Gives the mesh the images at `paths`, which its `texture_numbers` count.
pub(super) fn attach(appearance: &mut Appearance, paths: &[String], sibling: Sibling) {
    let image = |path: &String| match fetch(path, sibling) {
        Some(bytes) => Ok(Texture {
            name: file_name(path),
            bytes,
        }),
        None => Err(format!("the texture {path:?} was not found")),
    };
    keep(appearance, paths.iter().map(image));
}

/// The same for images that have been fetched. One that could not be becomes a warning.
pub(super) fn keep(
    appearance: &mut Appearance,
    images: impl ExactSizeIterator<Item = Result<Texture, String>>,
) {
    if images.len() < 2 {
        appearance.texture_numbers.clear();
    } else if appearance.texture_numbers.is_empty() {
        let warning = "no face says which of several textures it has; the first is used";
        appearance.warnings.push(warning.to_owned());
    }
    let mut renumbered = Vec::new();
    for image in images {
        renumbered.push(image.is_ok().then_some(appearance.textures.len() as u32));
        match image {
            Ok(image) => _ = add(&mut appearance.textures, image),
            Err(warning) => appearance.warnings.push(warning),
        }
    }
    for number in &mut appearance.texture_numbers {
        *number = number.and_then(|it| *renumbered.get(it as usize)?);
    }
}

/// Adds an image under a name that no other has, which is returned.
pub(super) fn add(images: &mut Vec<Texture>, Texture { mut name, bytes }: Texture) -> String {
    while images.iter().any(|it| it.name.eq_ignore_ascii_case(&name)) {
        name = format!("{}-{name}", images.len());
    }
    images.push(Texture {
        name: name.clone(),
        bytes,
    });
    name
}

/// The position of `item` among the `known`, which gain it if it is new.
pub(super) fn number_of<T: PartialEq>(known: &mut Vec<T>, item: T) -> u32 {
    let found = known.iter().position(|it| *it == item);
    found.unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    }) as u32
}

/// The last part of a path that [`fetch`] has found, fit to stand on a line of a header.
pub(super) fn file_name(path: &str) -> String {
    let name = path
        .rsplit(['/', '\\'])
        .find(|&part| part != ".")
        .unwrap_or(path);
    name.replace(char::is_control, "_")
}
