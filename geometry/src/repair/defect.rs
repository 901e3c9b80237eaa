//! What can be wrong with a mesh, in words for its owner.

use std::fmt;

use serde::{Deserialize, Serialize};

/// One kind of flaw and how often a mesh has it. It displays what was found and what repair does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Defect {
    /// What is wrong.
    pub kind: DefectKind,
    /// How many vertices, edges, faces or pieces; at least 1.
    pub count: u32,
}

/// The kinds of [`Defect`]. Runs store them by position, so new ones go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DefectKind {
    /// Vertices with a NaN or infinite coordinate.
    NonFiniteVertices,
    /// Vertices that no face uses.
    UnreferencedVertices,
    /// Vertices that repeat another one across a seam.
    UnweldedVertices,
    /// Faces that name one vertex twice.
    CollapsedFaces,
    /// Faces with the same corners as another.
    DuplicateFaces,
    /// Edges with more than two faces.
    NonManifoldEdges,
    /// Faces that hang on such an edge.
    FinFaces,
    /// Vertices at which separate fans of faces meet.
    NonManifoldVertices,
    /// Pieces apart from the main surface.
    Islands,
    /// Faces that no winding suits, as on a Möbius strip.
    TwistedFaces,
    /// Faces wound against the rest.
    MixedWinding,
    /// The whole surface faces inward.
    InsideOut,
    /// Small holes, filled.
    Holes,
    /// Boundaries left open.
    OpenBoundaries,
    /// Faces without area.
    FlatFaces,
    /// Long, thin faces.
    StretchedFaces,
    /// The wall of a cavity that opens to the outside.
    InnerWall,
}

impl Defect {
    /// Whether a repair, as it was displayed, leaves every part of the scan with a match of its own.
    pub fn is_harmless(displayed: &str) -> bool {
        let losses = ["left unmatched", "stray island", "inner wall"];
        losses.iter().all(|it| !displayed.contains(it))
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        use DefectKind::*;
        const VERTEX: [&str; 2] = ["vertex", "vertices"];
        const FACE: [&str; 2] = ["face", "faces"];
        const EDGE: [&str; 2] = ["edge", "edges"];
        const ISLAND: [&str; 2] = ["island", "islands"];
        const BOUNDARY: [&str; 2] = ["boundary", "boundaries"];
        const NEAREST: &str = "matched like the nearest vertex of the main surface";
        const HARMLESS: &str = "kept, and evened out in the Laplacian";
        let (adjective, noun, remedy) = match self.kind {
            NonFiniteVertices => ("NaN or infinite", VERTEX, "left unmatched"),
            UnreferencedVertices => ("unreferenced", VERTEX, NEAREST),
            UnweldedVertices => ("unwelded", VERTEX, "welded"),
            CollapsedFaces => ("collapsed", FACE, "removed"),
            DuplicateFaces => ("duplicate", FACE, "removed"),
            NonManifoldEdges => ("non-manifold", EDGE, "separated"),
            FinFaces => ("fin", FACE, "removed"),
            NonManifoldVertices => ("non-manifold", VERTEX, "separated"),
            Islands => ("stray", ISLAND, NEAREST),
            TwistedFaces => ("non-orientable", FACE, "removed"),
            MixedWinding => ("reversed", FACE, "turned to agree with the rest"),
            InsideOut => return out.write_str("inside out: turned outward"),
            InnerWall => return write!(out, "hollow: the inner wall is {NEAREST}"),
            Holes => ("small", ["hole", "holes"], "filled"),
            OpenBoundaries => ("open", BOUNDARY, "left open"),
            FlatFaces => ("flat", FACE, HARMLESS),
            StretchedFaces => ("stretched", FACE, HARMLESS),
        };
        let noun = noun[usize::from(self.count != 1)];
        write!(out, "{} {adjective} {noun}: {remedy}", self.count)
    }
}

/// The defects found so far, one entry a kind, in the order of [`DefectKind`].
#[derive(Default)]
pub(super) struct Findings(pub(super) Vec<Defect>);

impl Findings {
    pub(super) fn add(&mut self, kind: DefectKind, count: usize) {
        let count = count as u32;
        match self.0.binary_search_by_key(&kind, |defect| defect.kind) {
            Ok(at) => self.0[at].count += count,
            Err(at) if count > 0 => self.0.insert(at, Defect { kind, count }),
            Err(_) => {}
        }
    }
}
