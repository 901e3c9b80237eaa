//! What a file's name says about it.

/// What is read as a scan, in words for a message.
pub const READ_FORMATS: &str = "PLY, OBJ, OFF, STL, GLB, glTF, VTK, VTP, GIFTI and FreeSurfer meshes, \
    XYZ, PCD, PTS and ASC clouds, and NIfTI, NRRD, MetaImage and MGZ segmentations";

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
    /// A scanner's `.pts` or `.asc`.
    ScannerText,
    Gifti,
    FreeSurfer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ImageKind {
    Nifti,
    NiftiPair,
    Nrrd,
    MetaImage,
    Mgh,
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
    /// A format of points alone.
    Cloud,
}

/// The kind of scan at `path`, if its extension is one that is read.
pub fn scan_kind(path: &str) -> Option<ScanKind> {
    Some(match split(path)? {
        (_, Format::Mesh(Kind::Xyz | Kind::Pcd | Kind::ScannerText)) => ScanKind::Cloud,
        (_, Format::Mesh(_)) => ScanKind::Mesh,
        (stem, Format::Image(_)) if without(stem, "seg").is_some() => ScanKind::Segments,
        (_, Format::Image(_)) => ScanKind::Image,
    })
}

/// Whether a scan's format is one of those that release 0.2.0 passed over. They must not join a
/// collection that it found.
pub fn is_later_format(path: &str) -> bool {
    matches!(
        split(path),
        Some((
            _,
            Format::Mesh(Kind::ScannerText | Kind::Gifti | Kind::FreeSurfer)
                | Format::Image(ImageKind::NiftiPair | ImageKind::MetaImage | ImageKind::Mgh)
        ))
    )
}

fn without<'a>(stem: &'a str, extension: &str) -> Option<&'a str> {
    let (rest, last) = stem.rsplit_once('.')?;
    last.eq_ignore_ascii_case(extension).then_some(rest)
}

/// The name of the scan at `path`: its file name without the extension, `.gz`, an image's `.seg`
/// and GIFTI's `.surf`. FreeSurfer's `lh.white` is a whole name.
///
/// `None` for hidden files, which include macOS's `._*`, and for files that are not scans.
pub fn scan_name(path: &str) -> Option<String> {
    let stem = match split(path)? {
        (stem, Format::Image(_)) => without(stem, "seg").unwrap_or(stem),
        (stem, Format::Mesh(Kind::Gifti)) => without(stem, "surf").unwrap_or(stem),
        (stem, Format::Mesh(_)) => stem,
    };
    (!stem.is_empty() && !stem.starts_with('.')).then(|| stem.to_owned())
}

/// The `.img` that goes with an `.hdr`.
pub(crate) fn voxels_beside(path: &str) -> Option<String> {
    let (stem, format) = split(path)?;
    let extension = if path.contains(".HDR") { "IMG" } else { "img" };
    (format == Format::Image(ImageKind::NiftiPair)).then(|| format!("{stem}.{extension}"))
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
            &[".pp", ".pts", ".tps", ".nts", ".dta", ".landmarkascii"],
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
        "pts" | "asc" => Kind::ScannerText,
        "gii" if GIFTI_DATA.iter().all(|it| without(stem, it).is_none()) => Kind::Gifti,
        surface if is_freesurfer_surface(stem, surface) => {
            return Some((
                &name[..stem.len() + 1 + extension.len()],
                Format::Mesh(Kind::FreeSurfer),
            ));
        }
        "hdr" => return Some((stem, Format::Image(ImageKind::NiftiPair))),
        "mha" | "mhd" => return Some((stem, Format::Image(ImageKind::MetaImage))),
        "mgz" | "mgh" => return Some((stem, Format::Image(ImageKind::Mgh))),
        "nii" => return Some((stem, Format::Image(ImageKind::Nifti))),
        "nrrd" | "nhdr" => return Some((stem, Format::Image(ImageKind::Nrrd))),
        _ => return None,
    };
    Some((stem, Format::Mesh(kind)))
}

/// The kinds of GIFTI file that hold values for a surface's vertices, and no surface.
const GIFTI_DATA: [&str; 6] = ["func", "shape", "label", "time", "rgba", "vector"];

/// `.orig` is also what editors call a backup, so most need a hemisphere before them.
fn is_freesurfer_surface(stem: &str, extension: &str) -> bool {
    const OF_HEMISPHERE: [&str; 6] = [
        "orig",
        "smoothwm",
        "inflated",
        "sphere",
        "midthickness",
        "graymid",
    ];
    let is_hemisphere = stem.ends_with("lh") || stem.ends_with("rh");
    ["white", "pial", "surf", "srf"].contains(&extension)
        || is_hemisphere && OF_HEMISPHERE.contains(&extension)
        || extension == "t1" && stem.ends_with(".pial")
}
