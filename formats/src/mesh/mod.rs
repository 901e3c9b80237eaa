//! Finds out what a mesh file is, and hands it to that format's reader.

mod builder;
mod folds;
mod freesurfer;
mod gifti;
mod gltf;
mod mtl;
mod obj;
mod off;
mod pcd;
mod ply;
mod stl;
mod texture;
mod vtk;
mod xml;
mod xyz;

pub(crate) use texture::fetch;

use crate::cursor::Words;
use crate::error::{FormatError, Result, quote};
use crate::names::{self, Format, Kind};
use crate::raw_mesh::{Appearance, RawMesh};
use crate::{gzip, text};
use builder::Builder;

/// Fetches a file that the mesh refers to, by a path from the mesh's folder.
pub(crate) type Sibling<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;

/// Reads a mesh's geometry. A point cloud is refused: see [`read_scan`](crate::read_scan).
///
/// `sibling` fetches a file by its path from the mesh's folder, and is asked only for the arrays of
/// glTF and GIFTI. The path has `/` between its parts and never leaves that folder.
pub fn read_mesh(
    file_name: &str,
    bytes: &[u8],
    sibling: &dyn Fn(&str) -> Option<Vec<u8>>,
) -> Result<RawMesh> {
    let mesh = read_mesh_or_cloud(file_name, bytes, sibling)?;
    match mesh.triangles.is_empty() {
        true => Err(FormatError::PointCloud(mesh.positions.len())),
        false => Ok(mesh),
    }
}

pub(crate) fn read_mesh_or_cloud(
    file_name: &str,
    bytes: &[u8],
    sibling: Sibling,
) -> Result<RawMesh> {
    let mut builder = Builder::new(false);
    read_into(&mut builder, file_name, bytes, sibling)?;
    Ok(builder.finish()?.0)
}

/// The vertices that a format with its own compression claims, and the bytes that it unpacks.
pub(crate) fn measure(kind: Kind, bytes: &[u8]) -> (u64, u64) {
    let (vertices, unpacked) = match kind {
        Kind::Pcd => pcd::measure(bytes).unwrap_or_default(),
        Kind::Vtk | Kind::Vtp => (vtk::claimed_points(bytes), 0),
        Kind::Gifti => (gifti::claimed_points(bytes), 0),
        _ => (0, 0),
    };
    (vertices as u64, unpacked as u64)
}

/// As [`read_mesh`], with colours, UVs and the texture, for which `sibling` is asked too.
/// It reads point clouds as well.
///
/// A missing material or image is a warning in the [`Appearance`], not an error.
pub fn read_mesh_with_appearance(
    file_name: &str,
    bytes: &[u8],
    sibling: &dyn Fn(&str) -> Option<Vec<u8>>,
) -> Result<(RawMesh, Appearance)> {
    let mut builder = Builder::new(true);
    read_into(&mut builder, file_name, bytes, sibling)?;
    builder.finish()
}

fn read_into(builder: &mut Builder, file_name: &str, bytes: &[u8], sibling: Sibling) -> Result<()> {
    let raw = &*gzip::unpack(bytes)?;
    let named = match names::split(file_name) {
        Some((_, Format::Mesh(kind))) => Some(kind),
        Some((_, Format::Image(_))) => {
            return Err(FormatError::WrongKind {
                expected: "a mesh",
                found: "it is an image".to_owned(),
            });
        }
        None => None,
    };
    // A binary STL starts with 80 free bytes, which can pass for anything.
    if named == Some(Kind::Stl) && stl::has_binary_length(raw) {
        return stl::read_binary(builder, raw);
    }
    if named.is_none_or(|it| it == Kind::FreeSurfer) && freesurfer::is_binary(raw) {
        return freesurfer::read_binary(builder, raw);
    }
    let bytes = &*text::narrow(raw);
    text::refuse_lfs_pointer(bytes)?;
    let start = Words::of(bytes).rest();
    if Words::of(bytes).is_empty() {
        return Err(FormatError::Empty);
    }
    let kind = signed_kind(start).or(named).ok_or_else(|| {
        FormatError::Unsupported(format!(
            "{} is not named as a scan; isomush reads {}",
            quote(file_name),
            names::READ_FORMATS
        ))
    })?;
    refuse_impostor("a mesh", bytes)?;
    match kind {
        Kind::Ply => ply::read(builder, bytes, sibling),
        Kind::Obj => obj::read(builder, bytes, sibling),
        Kind::Off => off::read(builder, bytes),
        Kind::Stl if stl::is_text(bytes) => stl::read_text(builder, bytes),
        Kind::Stl => stl::read_binary(builder, raw),
        Kind::Gltf => gltf::read(builder, bytes, sibling),
        Kind::Vtk | Kind::Vtp if start.starts_with(b"<") => vtk::read_xml(builder, bytes),
        Kind::Vtk | Kind::Vtp => vtk::read_legacy(builder, bytes),
        Kind::Xyz | Kind::ScannerText => xyz::read(builder, bytes, kind == Kind::ScannerText),
        Kind::Gifti => gifti::read(builder, bytes, sibling),
        Kind::FreeSurfer => freesurfer::read_text(builder, bytes),
        Kind::Pcd => pcd::read(builder, bytes),
    }?;
    // The points of a VTK file without surface cells may be those of a volume mesh.
    builder.may_be_cloud = !matches!(kind, Kind::Vtk | Kind::Vtp);
    Ok(())
}

/// The format that the first bytes announce, which counts for more than the extension.
fn signed_kind(start: &[u8]) -> Option<Kind> {
    match start {
        [b'p', b'l', b'y', b'\n' | b'\r', ..] => Some(Kind::Ply),
        [b'O', b'F', b'F', b'\n' | b'\r', ..] => Some(Kind::Off),
        _ if start.starts_with(b"glTF\x02\0") => Some(Kind::Gltf),
        _ if start.starts_with(b"# vtk DataFile") => Some(Kind::Vtk),
        _ if start.starts_with(freesurfer::TEXT_START) => Some(Kind::FreeSurfer),
        _ => None,
    }
}

/// What failed downloads and careless renaming leave under a scan's name.
pub(crate) fn refuse_impostor(expected: &'static str, bytes: &[u8]) -> Result<()> {
    const SIGNATURES: [(&[u8], &str); 5] = [
        (b"<!doctype html", "it is a web page; download the raw file"),
        (b"<html", "it is a web page; download the raw file"),
        (b"PK\x03\x04", "it is a zip archive; unpack it"),
        (b"\x1f\x8b\x08", "it was gzipped twice; unpack it once"),
        (b"\0\x05\x16\x07", "it is a macOS resource file"),
    ];
    let starts_with = |signature: &[u8]| {
        (bytes.trim_ascii_start())
            .get(..signature.len())
            .is_some_and(|head| head.eq_ignore_ascii_case(signature))
    };
    SIGNATURES
        .iter()
        .find(|(signature, _)| starts_with(signature))
        .map_or(Ok(()), |&(_, found)| {
            let found = found.to_owned();
            Err(FormatError::WrongKind { expected, found })
        })
}
