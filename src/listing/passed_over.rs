//! Names the files that may be specimens, and are not matched.

use std::collections::{BTreeMap, HashMap, HashSet};

use isomush_formats::{is_later_format, landmarks_name, scan_kind, scan_name};
use isomush_results::some_of;
use isomush_store::{ListedFile, Location};

use super::folder_names::folders;
use super::selection::{Found, LARGEST_COUNTED};

/// Documents, pictures, programs, and the files that scans refer to.
const NO_SPECIMENS: [&str; 58] = [
    "md", "rst", "pdf", "doc", "docx", "odt", "rtf", "html", "htm", "xls", "xlsx", "ods", "log",
    "xml", "yaml", "yml", "toml", "ini", "cfg", "png", "jpg", "jpeg", "bmp", "gif", "tga", "tif",
    "tiff", "webp", "svg", "exr", "mp4", "py", "ipynb", "r", "m", "sh", "bat", "mtl", "bin", "raw",
    "zraw", "img", "dat", "npy", "npz", "mat", "rdata", "rds", "mrml", "mlp", "tfm", "h5", "db",
    "bak", "bval", "bvec", "gii", "ctbl",
];

/// Warns of each of the `others` that no scan stands for, as a mesh does for the image that it was
/// made from.
pub(super) fn warn_of(others: &[ListedFile], scans: &[Found]) {
    // The last folder of each scan with a stem, so that `images/s0` goes with `meshes/s0`.
    let mut places: HashMap<&str, HashSet<Option<String>>> = HashMap::new();
    for scan in scans {
        places
            .entry(&scan.stem)
            .or_default()
            .insert(folders(&scan.input.location).pop());
    }
    let has_twin = |file: &Location, stem: &str| {
        places
            .get(stem)
            .is_some_and(|it| it.len() == 1 || it.contains(&folders(file).pop()))
    };
    let mut by_reason: BTreeMap<&str, Vec<String>> = BTreeMap::new();
    for file in others {
        let name = file.location.file_name();
        let (stem, extension) = name
            .trim_end_matches(".gz")
            .rsplit_once('.')
            .unwrap_or((name, ""));
        let may_be_landmarks = landmarks_name(name).is_some()
            && (scan_kind(name).is_none() || file.size <= LARGEST_COUNTED);
        let reason = match scan_name(name) {
            _ if may_be_landmarks => continue,
            Some(stem) if has_twin(&file.location, &stem) => continue,
            Some(_) if is_later_format(name) => {
                "beside scans of other formats, these count only if they are named or picked with --include"
            }
            Some(_) => {
                "beside meshes, a segmentation counts only if it is named or picked with --include"
            }
            None if extension.is_empty() || has_twin(&file.location, stem) => continue,
            None if NO_SPECIMENS
                .iter()
                .any(|it| it.eq_ignore_ascii_case(extension)) =>
            {
                continue;
            }
            None => "isomush does not read this format; save a specimen as PLY or NIfTI",
        };
        by_reason
            .entry(reason)
            .or_default()
            .push(file.location.to_string());
    }
    for (reason, files) in by_reason {
        tracing::warn!("passed over {}: {reason}", some_of(&files));
    }
}
