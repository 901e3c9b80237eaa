//! Readers and writers for meshes, point clouds, label images, landmarks and lists: bytes in, bytes out.
//!
//! - Vertex i of a [`RawMesh`] is the file's i-th vertex. Nothing is repaired or renumbered.
//! - No input panics, and no count in a header is believed until the bytes that it needs are there.
//! - A [`FormatError`] gives the cause and the line; the caller knows the file and names it.
//!
//! ```
//! use isomush_formats::{Appearance, RawMesh, read_mesh, write_ply};
//!
//! let corners = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
//! let mesh = RawMesh::new(corners, vec![[0, 1, 2]]);
//! let bytes = write_ply(&mesh, &Appearance::default());
//! assert_eq!(read_mesh("triangle.ply", &bytes, &|_| None)?, mesh);
//! # Ok::<(), isomush_formats::FormatError>(())
//! ```

mod binary;
mod code_page;
mod cursor;
mod error;
mod gzip;
mod image;
mod indices;
mod landmarks;
mod limits;
mod mesh;
mod names;
mod number;
mod raw_mesh;
mod scan;
mod srgb;
mod study;
mod table;
mod text;
mod two_columns;
mod values;
mod write;

pub use error::FormatError;
pub use image::{Segmentation, canonical_labels};
pub use indices::read_indices;
pub use landmarks::{
    Landmark, ListedPoint, Owner, PointList, landmark_at, read_landmarks, read_point_lists,
    write_landmarks_csv, write_markups, write_tps,
};
pub use limits::MAX_FILE_BYTES;
pub use mesh::{read_mesh, read_mesh_with_appearance};
pub use names::{
    LandmarksKind, READ_FORMATS, ScanKind, is_later_format, landmarks_name, scan_kind, scan_name,
};
pub use raw_mesh::{Appearance, Materials, RawMesh, Space, Texture};
pub use scan::{Contents, Expansion, expansion, read_scan};
pub use study::{StudyTable, is_absent, read_study};
pub use text::{composed, decode_text};
pub use two_columns::{read_groups, read_pairs};
pub use values::{ValueTable, read_values, read_values_noting, write_values};
pub use write::{PointData, write_glb, write_mtl, write_obj, write_ply, write_stl, write_vtp};
