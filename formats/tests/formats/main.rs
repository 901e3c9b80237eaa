//! Every file that these tests read is made by them.

mod clouds;
mod encodings;
mod faults;
mod gltf;
mod images;
mod landmarks;
mod lists;
mod masks;
mod meshes;
mod paint;
mod point_lists;
pub mod promises;
mod properties;
mod samples;
mod scan_samples;
mod tables;

use isomush_formats::{FormatError, RawMesh, read_mesh};

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Result<RawMesh, FormatError> {
    read_mesh(name, bytes.as_ref(), &|_| None)
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, FormatError>, cause: &str) {
    let message = outcome.expect_err(cause).to_string();
    assert!(
        message.contains(cause),
        "{message:?} does not say {cause:?}"
    );
}
