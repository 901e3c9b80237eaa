//! What no repair can mend.

/// Keeps every half-edge's number within 32 bits, filled holes included.
pub(super) const MAX_ELEMENTS: usize = 300_000_000;

/// Why there is no surface to be had from a mesh.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unusable {
    /// There is not one face.
    #[error("it has no faces; a point cloud must be meshed first")]
    NoFaces,
    /// No face survives, or those that do have no area.
    #[error("it has no surface: its faces are flat, tangled or have NaN or infinite corners")]
    NoArea,
    /// A face names a vertex that does not exist.
    #[error("a face uses vertex {vertex}, but there are only {vertices} vertices")]
    IndexOutOfRange {
        /// The number in the face.
        vertex: u32,
        /// How many vertices there are.
        vertices: usize,
    },
    /// There are too many vertices or faces to number.
    #[error("it has more than {MAX_ELEMENTS} vertices or faces")]
    TooLarge,
}
