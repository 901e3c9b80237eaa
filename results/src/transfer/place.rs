//! Between the template and the triangles of a scan's file, without rounding to vertices.

use isomush_formats::RawMesh;
use isomush_geometry::{Mesh, Surface};
use isomush_matching::{SurfacePoint, Target};
use isomush_store::ScanRecord;

use crate::Collection;
use crate::collection::Matched;
use crate::error::Result;
use crate::walker::{Walker, heaviest};

/// A scan that points can be carried from or to.
pub(super) struct Place<'a> {
    pub(super) collection: &'a Collection,
    pub(super) record: &'a ScanRecord,
    pub(super) scan: Matched,
    pub(super) file: RawMesh,
    pub(super) skin: Skin,
    fitted: Walker,
    target: Target,
}

/// A file's finite triangles in the frame of its surface, joined where repair welded them.
pub(super) struct Skin {
    pub(super) walker: Walker,
    /// Each face's number in the file.
    pub(super) triangles: Vec<u32>,
}

impl Skin {
    pub(super) fn new(file: &RawMesh, surface: &Surface) -> Self {
        let joints = |(corners, number): (&[u32; 3], u32)| {
            let [a, b, c] = corners.map(|vertex| surface.surface_vertex[vertex as usize]);
            Some(([a?, b?, c?], number))
        };
        let (joints, triangles): (_, Vec<u32>) =
            file.triangles.iter().zip(0..).filter_map(joints).unzip();
        let mesh = Mesh {
            points: file
                .positions
                .iter()
                .map(|&at| surface.frame.from_file(at))
                .collect(),
            faces: triangles
                .iter()
                .map(|&at| file.triangles[at as usize])
                .collect(),
        };
        Self {
            walker: Walker::with_joints(mesh, joints, surface.mesh.points.len()),
            triangles,
        }
    }

    /// The file's vertices at the corners of a point's face.
    pub(super) fn corners(&self, surface_point: SurfacePoint) -> [u32; 3] {
        self.walker.mesh.faces[surface_point.face as usize]
    }
}

impl<'a> Place<'a> {
    pub(super) fn of(collection: &'a Collection, record: &'a ScanRecord) -> Result<Self> {
        let (scan, file) = (collection.load(record)?, collection.file_mesh(record)?);
        Ok(Self {
            skin: Skin::new(&file, &scan.surface),
            fitted: Walker::new(collection.fitted(&scan)),
            target: collection.target(&scan),
            collection,
            record,
            scan,
            file,
        })
    }

    pub(super) fn is(&self, scan: &ScanRecord) -> bool {
        self.record.number == scan.number
    }

    /// From a point of the skin to the template, if that has anything for it.
    pub(super) fn to_template(&self, surface_point: SurfacePoint) -> Option<SurfacePoint> {
        let vertex = heaviest(
            self.skin.walker.joints()[surface_point.face as usize],
            surface_point,
        );
        let start = self.scan.registration.place_of(vertex)?.face;
        Some(
            self.fitted
                .walk(start, self.skin.walker.position(surface_point)),
        )
    }

    /// From a point of the template to a skin of this scan, unless it lacks that region.
    pub(super) fn on_skin(&self, skin: &Skin, surface_point: SurfacePoint) -> Option<SurfacePoint> {
        let vertex = self.target.vertex_at(surface_point)?;
        let joint = self.scan.surface.surface_vertex[vertex.0 as usize]?;
        skin.walker
            .walk_from_joint(joint, self.fitted.position(surface_point))
    }

    /// For each vertex of another scan's file, the matching point on a skin of this one.
    pub(super) fn matches(
        &self,
        skin: &Skin,
        other: &ScanRecord,
    ) -> Result<Vec<Option<SurfacePoint>>> {
        let other = self.collection.load(other)?;
        let found: Vec<_> = (0..other.registration.on_template.len() as u32)
            .map(|vertex| self.on_skin(skin, other.registration.place_of(vertex)?))
            .collect();
        let vertices = other.surface.surface_vertex.iter();
        Ok(vertices.map(|&vertex| found[vertex? as usize]).collect())
    }
}
