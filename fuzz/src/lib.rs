//! The fuzz targets check the same promises as the property tests, on bytes that libFuzzer picks.

#[path = "../../formats/tests/formats/promises.rs"]
mod promises;

pub use promises::{check_image, check_landmarks, check_lists, check_mesh};
