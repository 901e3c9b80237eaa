//! What a coordinator knows of a shape.

/// A few numbers that describe a shape, whatever its size and position.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ShapeSummary {
    /// Logarithms of the first Laplacian eigenvalues at unit area. They hardly change with pose.
    pub spectrum: Vec<f32>,
    /// Standard deviations along the principal axes at unit area. They change with pose.
    pub extents: [f32; 3],
    /// Variances along the principal axes of the whole surface at unit area, exact enough to know
    /// it again. Zero in runs of earlier releases.
    pub moments: [f32; 3],
    /// The length of the open boundary at unit area.
    pub rim: f32,
    /// The number of landmarks that the user gave.
    pub landmarks: u32,
    /// The genus. Limbs that have fused with the body add to it.
    pub handles: u32,
    /// The pieces beside the largest.
    pub further_pieces: u32,
    /// Whether it ends in a plane, as a bone does at the edge of a CT.
    pub is_cut: bool,
    /// The square root of its area, in the units of its file.
    pub scale: f32,
}
