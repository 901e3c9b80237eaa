//! Finds the files that a mesh refers to, without leaving its folder.

use super::Sibling;
use crate::raw_mesh::{Appearance, Texture};

/// The warning for a mesh whose other images are only among its [`Materials`](crate::Materials).
pub const SEVERAL_TEXTURES: &str = "the mesh has several textures; only the first is used";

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

/// Gives the mesh the first of the images at `paths`, or a warning.
pub(super) fn attach(appearance: &mut Appearance, paths: &[String], sibling: Sibling) {
    let Some(path) = paths.first() else { return };
    if paths.iter().any(|other| other != path) {
        appearance.warnings.push(SEVERAL_TEXTURES.to_owned());
    }
    match fetch(path, sibling) {
        Some(bytes) => {
            appearance.texture = Some(Texture {
                name: file_name(path),
                bytes,
            })
        }
        None => appearance
            .warnings
            .push(format!("the texture {path:?} was not found")),
    }
}

/// The last part of a path that [`fetch`] has found, fit to stand on a line of a header.
pub(super) fn file_name(path: &str) -> String {
    let name = path
        .rsplit(['/', '\\'])
        .find(|&part| part != ".")
        .unwrap_or(path);
    name.replace(char::is_control, "_")
}
