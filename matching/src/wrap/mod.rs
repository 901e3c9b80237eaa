//! Lays one scan's own mesh on another scan, at the full resolution of both.
//!
//! A decimation of the source is carried through the template, and settles on the target. Each finer
//! level is carried by the one before it, and settles in turn. A level takes a fixed number of
//! rounds and has four times the vertices of the last, so the time is linear in the meshes' sizes.

mod carry;
mod level;
mod settle;

use isomush_geometry::{Mesh, Surface, decimate};
use nalgebra::Vector3;

use self::carry::{Anchor, Carrier};
use self::level::{Level, Walkable};
use self::settle::{Foot, Pulling, Settling};
use crate::{Registration, Target};

/// The coarsest level has about as many vertices as the template.
const COARSEST: usize = 5000;
/// Each level has this many times the vertices of the one before it.
const GROWTH: usize = 4;
/// A vertex of the file that is this near to its vertex of the surface, at unit area, is that one.
const WELDED: f32 = 1e-5;

/// A scan whose mesh is to be laid on others.
pub struct Wrapper {
    /// The template as it lies on the scan.
    template: Walkable,
    /// The coarsest first, each with its vertices' anchors on the mesh before it.
    levels: Vec<(Level, Vec<Anchor>)>,
    /// For each vertex of the coarsest level, its number on the finest.
    coarsest: Vec<u32>,
    /// For each of those, whether the template has anything for it.
    is_matched: Vec<bool>,
    is_whole: bool,
    file_vertices: Vec<Role>,
}

/// What moves a vertex of the file.
enum Role {
    /// It is this vertex of the surface.
    Surface(u32),
    /// Repair has left it out, as it does eyeballs and crumbs. It moves with the coarsest level.
    Stray(Anchor),
    NotFinite,
}

/// A [`Wrapper`]'s mesh on one scan.
pub struct Wrapped {
    /// For each vertex of the source's file, its place in the frame of that scan's [`Surface`].
    pub points: Vec<Vector3<f32>>,
    /// The share of the vertices that the scan has no surface for.
    pub lacking: f32,
}

impl Wrapper {
    /// `file_points` has each vertex of the scan's file, in the frame of its surface.
    pub fn new(
        (surface, registration): (&Surface, &Registration),
        file_points: &[Vector3<f32>],
        template: &Mesh,
    ) -> Self {
        let (mut levels, mut mesh) = (Vec::new(), Walkable::new(surface.mesh.clone()));
        let mut coarsest: Vec<u32> = (0..mesh.mesh.points.len() as u32).collect();
        let mut owners = coarsest.clone();
        while 2 * coarsest.len() > 3 * COARSEST {
            let made = decimate(&mesh.mesh, COARSEST.max(coarsest.len() / GROWTH));
            // Handles and rims may allow no fewer vertices.
            if 4 * made.kept.len() > 3 * coarsest.len() {
                break;
            }
            let near = made.owners(&mesh.mesh);
            coarsest = made.kept.iter().map(|&it| coarsest[it as usize]).collect();
            owners.iter_mut().for_each(|it| *it = near[*it as usize]);
            let finer = std::mem::replace(&mut mesh, Walkable::new(made.mesh));
            let anchor = |(&point, near): (&Vector3<f32>, u32)| mesh.anchor(point, near);
            let anchors = finer.mesh.points.iter().zip(near).map(anchor).collect();
            levels.push((Level::new(finer), anchors));
        }
        let role = |(at, (&point, vertex)): (u32, (&Vector3<f32>, &Option<u32>))| match *vertex {
            Some(vertex) if point.iter().all(|it| it.is_finite()) => {
                let own = vertex as usize;
                let is_welded = point.metric_distance(&surface.mesh.points[own]) < WELDED;
                match is_welded || surface.file_vertex[own].0 == at {
                    true => Role::Surface(vertex),
                    false => Role::Stray(mesh.anchor(point, owners[own])),
                }
            }
            _ => Role::NotFinite,
        };
        let file_vertices = (0..)
            .zip(file_points.iter().zip(&surface.surface_vertex))
            .map(role)
            .collect();
        let template = Walkable::new(Mesh {
            points: registration.fitted.clone(),
            faces: template.faces.clone(),
        });
        let anchor = |&vertex: &u32| {
            let place = registration.on_template[vertex as usize];
            Anchor::new(surface.mesh.points[vertex as usize], place, &template.mesh)
        };
        levels.push((Level::new(mesh), coarsest.iter().map(anchor).collect()));
        levels.reverse();
        Self {
            is_matched: coarsest
                .iter()
                .map(|&it| registration.place_of(it).is_some())
                .collect(),
            is_whole: is_whole(registration),
            template,
            levels,
            coarsest,
            file_vertices,
        }
    }

    /// The mesh on another scan of the run.
    pub fn onto(&self, (surface, registration): (&Surface, &Registration)) -> Wrapped {
        let (target, mut rest) = (Walkable::new(surface.mesh.clone()), &self.template);
        let mut mesh = Mesh {
            points: registration.fitted.clone(),
            faces: rest.mesh.faces.clone(),
        };
        let mut feet = Vec::new();
        let pulling = Pulling {
            unmatched: &registration.unmatched,
            beyond_rim: self.is_whole && is_whole(registration),
        };
        for (number, (level, anchors)) in (1..).zip(&self.levels) {
            feet = match feet.is_empty() {
                true => self.first_feet(anchors, surface, registration),
                false => anchors
                    .iter()
                    .map(|it| feet[it.place.corner(&mesh) as usize])
                    .collect(),
            };
            let carrier = Carrier::new(rest, &mesh, anchors);
            mesh = Mesh {
                points: anchors.iter().map(|it| carrier.carry(it)).collect(),
                faces: level.rest.mesh.faces.clone(),
            };
            let mut settling = Settling::new(level, &mut mesh, &mut feet, &target);
            settling.run(pulling);
            if number == self.levels.len() {
                settling.unfold();
            }
            rest = &level.rest;
        }
        let lacking = feet.iter().filter(|it| !it.is_on_target).count();
        Wrapped {
            points: self.in_file_order(&mesh.points),
            lacking: lacking as f32 / feet.len() as f32,
        }
    }

    /// Where the coarsest level's vertices are matched to.
    fn first_feet(
        &self,
        anchors: &[Anchor],
        surface: &Surface,
        registration: &Registration,
    ) -> Vec<Foot> {
        let template = &self.template.mesh;
        let target = Target::new(surface, registration, template);
        let matches: Vec<_> = anchors
            .iter()
            .map(|it| target.surface_vertex_at(it.place))
            .collect();
        let known = (0..)
            .zip(&matches)
            .filter_map(|(at, to)| Some((at, (*to)?)));
        let near = self.levels[0].0.rest.neighbours.spread(known);
        let foot = |(at, near): (usize, u32)| {
            let corners = template.faces[anchors[at].place.face as usize];
            let is_present = corners.iter().all(|&it| registration.present[it as usize]);
            Foot {
                is_expected: self.is_matched[at] && is_present,
                is_on_target: false,
                near,
            }
        };
        near.into_iter().enumerate().map(foot).collect()
    }

    fn in_file_order(&self, finest: &[Vector3<f32>]) -> Vec<Vector3<f32>> {
        let rest = &self.levels[0].0.rest;
        let coarsest = Mesh {
            points: self
                .coarsest
                .iter()
                .map(|&it| finest[it as usize])
                .collect(),
            faces: rest.mesh.faces.clone(),
        };
        let strays = self.file_vertices.iter().filter_map(|role| match role {
            Role::Stray(anchor) => Some(anchor),
            _ => None,
        });
        let carrier = Carrier::new(rest, &coarsest, strays);
        let point = |role: &Role| match role {
            Role::Surface(vertex) => finest[*vertex as usize],
            Role::Stray(anchor) => carrier.carry(anchor),
            Role::NotFinite => Vector3::repeat(f32::NAN),
        };
        self.file_vertices.iter().map(point).collect()
    }
}

/// Whether a scan and the template have all in common.
fn is_whole(registration: &Registration) -> bool {
    registration.unmatched.is_empty() && !registration.present.contains(&false)
}
