//! What a coordinator knows of a shape.

/// With more handles than this, as on raw CT surfaces, a spectrum says more about them than about
/// the shape, and a few more or less say nothing.
pub const MOST_HANDLES: u32 = 20;
/// A rim this long, on a surface of unit area, is about that of a cut through an arm.
const PARTIAL_RIM: f32 = 0.15;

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

impl ShapeSummary {
    /// The mean squared difference of two spectra.
    pub(crate) fn spectral_gap(&self, other: &Self) -> f32 {
        let gaps = self
            .spectrum
            .iter()
            .zip(&other.spectrum)
            .map(|(a, b)| (a - b) * (a - b));
        gaps.sum::<f32>() / self.spectrum.len().max(1) as f32
    }

    /// How unlike two shapes are in build and, to a lesser degree, in pose.
    pub(crate) fn gap(&self, other: &Self) -> f32 {
        let pose = self
            .extents
            .iter()
            .zip(other.extents)
            .map(|(a, b)| (a - b) * (a - b));
        self.spectral_gap(other) + 0.1 * pose.sum::<f32>()
    }
}

/// The usable shapes, with their positions.
pub(crate) fn usable(
    summaries: &[Option<ShapeSummary>],
) -> impl Iterator<Item = (usize, &ShapeSummary)> + Clone {
    summaries
        .iter()
        .enumerate()
        .filter_map(|(shape, summary)| Some((shape, summary.as_ref()?)))
}

/// Whether an open boundary is much longer than another shape's, both at unit area.
pub fn is_more_open(rim: f32, other: f32) -> bool {
    rim > 1.5 * other + PARTIAL_RIM
}
