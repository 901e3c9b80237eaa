//! What a file's name says about it.

/// The formats of meshes and clouds, by their extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Ply,
    Obj,
    Off,
    Stl,
    Gltf,
    Vtk,
    Vtp,
    Xyz,
    Pcd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ImageKind {
    Nifti,
    Nrrd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Mesh(Kind),
    Image(ImageKind),
}

/// What a file's extension promises. Of two files with one stem, the lesser is the likelier scan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ScanKind {
    /// A format of meshes, though the file may turn out to have no faces.
    Mesh,
    /// 3D Slicer's `.seg.nrrd`.
    Segments,
    /// Any other image, which may be one of grey values.
    Image,
    /// `.xyz` or `.pcd`.
    Cloud,
}

/// The kind of scan at `path`, if its extension is one that is read.
pub fn scan_kind(path: &str) -> Option<ScanKind> {
    Some(match split(path)? {
        (_, Format::Mesh(Kind::Xyz | Kind::Pcd)) => ScanKind::Cloud,
        (_, Format::Mesh(_)) => ScanKind::Mesh,
        (stem, Format::Image(_)) if without_seg(stem).is_some() => ScanKind::Segments,
        (_, Format::Image(_)) => ScanKind::Image,
    })
}

fn without_seg(stem: &str) -> Option<&str> {
    let (rest, extension) = stem.rsplit_once('.')?;
    extension.eq_ignore_ascii_case("seg").then_some(rest)
}

/// The name of the scan at `path`: its file name without the extension, `.gz` and an
/// image's `.seg`.
///
/// `None` for hidden files, which include macOS's `._*`, and for files that are not scans.
pub fn scan_name(path: &str) -> Option<String> {
    let stem = match split(path)? {
        (stem, Format::Image(_)) => without_seg(stem).unwrap_or(stem),
        (stem, Format::Mesh(_)) => stem,
    };
    (!stem.is_empty() && !stem.starts_with('.')).then(|| stem.to_owned())
}

/// How surely a file holds landmarks, by its extension. The surest comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LandmarksKind {
    /// CSV, or one of 3D Slicer's formats.
    Usual,
    /// The format of another program that places landmarks.
    Foreign,
    /// `.txt` or `.json`, which may as well hold notes.
    Generic,
}

/// The scan that a file of landmarks is named after: its file name without the extension. `None` for
/// hidden files and other kinds.
pub fn landmarks_name(path: &str) -> Option<(String, LandmarksKind)> {
    const EXTENSIONS: [(&[&str], LandmarksKind); 3] = [
        (
            &[".csv", ".tsv", ".fcsv", ".mrk.json"],
            LandmarksKind::Usual,
        ),
        (
            &[".pp", ".pts", ".tps", ".landmarkascii"],
            LandmarksKind::Foreign,
        ),
        (&[".txt", ".json"], LandmarksKind::Generic),
    ];
    let name = path.rsplit(std::path::is_separator).next()?;
    let lower = name.to_ascii_lowercase();
    let (stem, kind) = EXTENSIONS.iter().find_map(|&(extensions, kind)| {
        Some((
            extensions.iter().find_map(|it| lower.strip_suffix(it))?,
            kind,
        ))
    })?;
    (!name.starts_with('.')).then(|| (name[..stem.len()].to_owned(), kind))
}

/// The stem of a scan's file name, and the format that its extension stands for.
pub(crate) fn split(path: &str) -> Option<(&str, Format)> {
    let name = path.rsplit(std::path::is_separator).next()?;
    let (mut stem, mut extension) = name.rsplit_once('.')?;
    if extension.eq_ignore_ascii_case("gz") {
        (stem, extension) = stem.rsplit_once('.')?;
    }
    let kind = match extension.to_ascii_lowercase().as_str() {
        "ply" => Kind::Ply,
        "obj" => Kind::Obj,
        "off" | "coff" | "noff" | "cnoff" => Kind::Off,
        "stl" => Kind::Stl,
        "glb" | "gltf" => Kind::Gltf,
        "vtk" => Kind::Vtk,
        "vtp" | "vtu" => Kind::Vtp,
        "xyz" => Kind::Xyz,
        "pcd" => Kind::Pcd,
        "nii" => return Some((stem, Format::Image(ImageKind::Nifti))),
        "nrrd" | "nhdr" => return Some((stem, Format::Image(ImageKind::Nrrd))),
        _ => return None,
    };
    Some((stem, Format::Mesh(kind)))
}
