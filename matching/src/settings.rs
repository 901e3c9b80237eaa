//! What the user chooses, for a run and for one scan.

use isomush_reduce::Extent;

use crate::SurfacePoint;

/// The choices that hold for a whole run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    /// b, the number of non-constant eigenfunctions that Algorithm 1 uses.
    pub basis: usize,
    /// The points of each shape that Algorithm 1 assigns.
    pub samples: Samples,
    /// d, the number of universe points; by default the number of the template's samples.
    pub universe: Option<usize>,
    /// Whether scans are parts of the reference, or none is a part.
    pub extent: Extent,
    /// Whether the scans face the same way.
    pub is_prealigned: bool,
    /// Whether the user named the first scan of the core as the template.
    pub has_reference: bool,
    /// Varies where sampling starts.
    pub seed: u64,
}

/// mᵢ, the number of samples of a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Samples {
    /// This many, or every vertex of a mesh that has no more.
    Count(usize),
    /// Every vertex, as in the paper.
    All,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            basis: 100,
            samples: Samples::Count(2000),
            universe: None,
            extent: Extent::Unknown,
            is_prealigned: false,
            has_reference: false,
            seed: 0,
        }
    }
}

impl Settings {
    /// b′, the number of columns of a functional map and of M: ⌈1.2 b⌉ for parts, otherwise b.
    pub(crate) fn universe_basis(&self) -> usize {
        if self.extent == Extent::Partial {
            (6 * self.basis).div_ceil(5)
        } else {
            self.basis
        }
    }

    /// The number of samples of a mesh with so many vertices.
    pub(crate) fn samples_of(&self, vertices: usize) -> usize {
        match self.samples {
            Samples::Count(count) => count.clamp(1, vertices),
            Samples::All => vertices,
        }
    }
}

/// What the user knows about one scan.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Hints {
    /// Whether to match the scan's mirror image.
    pub mirror: bool,
    /// Whether it stays so, even if it turns out to be of the other side than the template.
    pub keeps_side: bool,
    /// Named points, in the file's coordinates.
    pub landmarks: Vec<(String, [f64; 3])>,
    /// Whether they are to meet their namesakes exactly.
    pub has_exact_landmarks: bool,
    /// Where on the template those of them lie that an earlier scan has too.
    pub other_ends: Vec<(String, SurfacePoint)>,
}
