//! Meshes, bases and fits, to and from the store's schema.

use isomush_formats::{RawMesh, Space};
use isomush_geometry::{FileVertex, Frame, Mesh, Surface, Topology};
use isomush_matching::{
    Descriptors, Eigenbasis, METHOD, NamedPoint, Quality, Registration, Scan, Settings,
    SurfacePoint, Template, WorkingVertex,
};
use isomush_store::schema::{self, kind, signed};
use nalgebra::Vector3;

use super::{grouped, packed, unpacked, valid};
use crate::{DecodeError, Encoded, Item, Keeping};

impl Item for RawMesh {
    const NAME: &'static str = kind::SOURCE;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        Encoded::of_result(&schema::Source {
            positions: self.positions.as_flattened().to_vec(),
            triangles: self.triangles.as_flattened().to_vec(),
            is_ras: self.space == Space::Ras,
        })
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Source = stored.message()?;
        Ok(Self {
            positions: grouped(&it.positions)?,
            triangles: grouped(&it.triangles)?,
            space: if it.is_ras { Space::Ras } else { Space::Lps },
        })
    }
}

/// Its defects are not stored with it: the scan's finding has them in words.
impl Item for Surface {
    const NAME: &'static str = kind::SURFACE;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        Encoded::of_result(&schema::Surface {
            mesh: Some(stored_mesh(&self.mesh)),
            centre: self.frame.centre.to_vec(),
            scale: self.frame.scale,
            mirrored: self.frame.mirrored,
            file_vertex: self.file_vertex.iter().map(|vertex| vertex.0).collect(),
            surface_vertex: self.surface_vertex.iter().copied().map(signed).collect(),
            handles: self.topology.handles,
            islands: self.topology.islands,
            boundary_length: self.topology.boundary_length,
        })
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Surface = stored.message()?;
        Ok(Self {
            mesh: mesh(it.mesh)?,
            frame: Frame {
                centre: valid(it.centre.try_into().ok(), "centre")?,
                scale: it.scale,
                mirrored: it.mirrored,
            },
            file_vertex: it.file_vertex.into_iter().map(FileVertex).collect(),
            surface_vertex: it.surface_vertex.into_iter().map(unsigned).collect(),
            topology: Topology {
                handles: it.handles,
                islands: it.islands,
                boundary_length: it.boundary_length,
            },
            defects: Vec::new(),
        })
    }
}

impl Item for Eigenbasis {
    const NAME: &'static str = kind::BASIS;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        Encoded::of_result(&stored_basis(self))
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        eigenbasis(stored.message()?)
    }
}

pub(super) fn stored_basis(it: &Eigenbasis) -> schema::Basis {
    let landmark = |it: &NamedPoint| schema::VertexLandmark {
        label: it.label.clone(),
        working_vertex: it.vertex.0,
        position: coordinates(&[it.position]),
        other_end: it.other_end.map(stored_point),
        is_exact: it.is_exact,
    };
    schema::Basis {
        mesh: Some(stored_mesh(&it.mesh)),
        surface_vertex: it.kept.clone(),
        scale: it.scale,
        handles: it.handles,
        eigenvalues: it.eigenvalues.clone(),
        functions: Some(packed(&it.basis)),
        landmarks: it.landmarks.iter().map(landmark).collect(),
        is_reflected: it.is_reflected,
        keeps_side: it.keeps_side,
        ..schema::Basis::default()
    }
}

pub(super) fn eigenbasis(it: schema::Basis) -> Result<Eigenbasis, DecodeError> {
    let mesh = mesh(it.mesh)?;
    let landmark = |it: schema::VertexLandmark| {
        let of_vertex = mesh.points.get(it.working_vertex as usize).copied();
        Ok(NamedPoint {
            position: valid(grouped(&it.position)?.pop().or(of_vertex), "landmark")?,
            label: it.label,
            vertex: WorkingVertex(it.working_vertex),
            other_end: it.other_end.as_ref().and_then(template_point),
            is_exact: it.is_exact,
        })
    };
    Ok(Eigenbasis {
        landmarks: (it.landmarks.into_iter().map(landmark)).collect::<Result<_, DecodeError>>()?,
        mesh,
        kept: it.surface_vertex,
        scale: it.scale,
        handles: it.handles,
        eigenvalues: it.eigenvalues,
        basis: unpacked(it.functions)?,
        is_reflected: it.is_reflected,
        keeps_side: it.keeps_side,
    })
}

/// A point of the template, as a run stores it.
pub fn stored_point(point: SurfacePoint) -> schema::TemplatePoint {
    schema::TemplatePoint {
        face: point.face,
        weights: point.weights.to_vec(),
    }
}

/// The measures of a match, as a run stores them.
pub fn stored_quality(it: Quality, departure: f32, frame: Frame) -> schema::Quality {
    schema::Quality {
        mean_distance: it.mean_distance,
        max_distance: it.max_distance,
        stretch: it.stretch,
        local_stretch: it.local_stretch,
        flipped_triangles: it.flipped_triangles,
        missing: it.missing,
        size: it.size,
        volume: it.volume,
        departure,
        scale: frame.scale,
    }
}

pub(crate) fn template_point(stored: &schema::TemplatePoint) -> Option<SurfacePoint> {
    Some(SurfacePoint {
        face: stored.face,
        weights: stored.weights[..].try_into().ok()?,
    })
}

/// A scan whose descriptors are made again, unless they are given.
pub(super) fn scan(
    eigenbasis: Eigenbasis,
    descriptors: Option<Descriptors>,
    settings: &Settings,
) -> Result<Scan, DecodeError> {
    let descriptors = descriptors.map_or_else(|| Descriptors::of(&eigenbasis, settings), Ok);
    Ok(Scan::new(
        eigenbasis,
        descriptors.map_err(|error| DecodeError::Encoding(error.to_string()))?,
    ))
}

/// An eigenbasis, with its descriptors in the same object, which spares a request. No stage reads the eigenbasis alone.
impl Item for Scan {
    const NAME: &'static str = Eigenbasis::NAME;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        let (eigenbasis, descriptors) = self.clone().into_parts();
        Encoded::of_result(&schema::Basis {
            descriptors: isomush_store::encode(&descriptors).into(),
            method: METHOD,
            ..stored_basis(&eigenbasis)
        })
    }

    fn decode(stored: Encoded, settings: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Basis = stored.message()?;
        let own = Some(&it.descriptors).filter(|_| it.method == METHOD);
        let descriptors = own.and_then(|bytes| isomush_store::decode(bytes, Self::NAME).ok());
        scan(eigenbasis(it)?, descriptors, settings)
    }
}

impl Item for Registration {
    const NAME: &'static str = kind::FIT;
    const KEEPING: Keeping = Keeping::OfEachScan;

    fn encode(&self) -> Encoded {
        let vertex = |vertex: &Option<FileVertex>| signed(vertex.map(|vertex| vertex.0));
        Encoded::of_result(&schema::Fit {
            universe: self.universe.iter().map(vertex).collect(),
            fitted: coordinates(&self.fitted),
            present: self.present.clone(),
            faces: self.on_template.iter().map(|at| at.face).collect(),
            weights: self.on_template.iter().flat_map(|at| at.weights).collect(),
            misfit: self.misfit,
            confidence: self.confidence.clone(),
            unmatched: self.unmatched.clone(),
        })
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Fit = stored.message()?;
        let vertex = |vertex| unsigned(vertex).map(FileVertex);
        let places = it.faces.into_iter().zip(grouped(&it.weights)?);
        Ok(Self {
            universe: it.universe.into_iter().map(vertex).collect(),
            fitted: grouped(&it.fitted)?,
            present: it.present,
            on_template: (places.map(|(face, weights)| SurfacePoint { face, weights })).collect(),
            misfit: it.misfit,
            confidence: it.confidence,
            unmatched: it.unmatched,
        })
    }
}

impl Item for Template {
    const NAME: &'static str = kind::TEMPLATE;
    const KEEPING: Keeping = Keeping::Shared;

    fn encode(&self) -> Encoded {
        Encoded::of_result(&schema::Template {
            mesh: Some(stored_mesh(&self.mesh)),
            universe: self.universe.iter().map(|vertex| vertex.0).collect(),
            samples: self.samples.iter().map(|vertex| vertex.0).collect(),
            route: String::new(),
        })
    }

    fn decode(stored: Encoded, _: &Settings) -> Result<Self, DecodeError> {
        let it: schema::Template = stored.message()?;
        Ok(Self {
            mesh: mesh(it.mesh)?,
            universe: it.universe.into_iter().map(WorkingVertex).collect(),
            samples: it.samples.into_iter().map(WorkingVertex).collect(),
        })
    }
}

pub(super) fn stored_mesh(mesh: &Mesh) -> schema::Mesh {
    schema::Mesh {
        points: coordinates(&mesh.points),
        triangles: mesh.faces.as_flattened().to_vec(),
    }
}

pub(super) fn mesh(stored: Option<schema::Mesh>) -> Result<Mesh, DecodeError> {
    let stored = valid(stored, "mesh")?;
    Ok(Mesh {
        points: grouped(&stored.points)?,
        faces: grouped(&stored.triangles)?,
    })
}

pub(super) fn coordinates(points: &[Vector3<f32>]) -> Vec<f32> {
    points.iter().flat_map(|at| [at.x, at.y, at.z]).collect()
}

pub(super) fn unsigned(index: i32) -> Option<u32> {
    index.try_into().ok()
}
