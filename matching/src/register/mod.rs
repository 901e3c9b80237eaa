//! The last stage: the mean template on each scan, and the results in the file's own vertices.

mod confidence;
mod dense;
mod quality;
mod refine;

use isomush_geometry::{Adjacency, FileVertex, Mesh, PointIndex, Surface, unit_or_zero};
use nalgebra::Vector3;

pub use self::dense::{Target, dense_map};
pub use self::quality::{Quality, local_stretches};
pub use self::refine::{Refined, refine};
pub(crate) use self::refine::{fit_again, fit_closely};
use crate::fit::{Fit, Oriented, Pin, ScanSurface, SurfacePoint};
use crate::propose::landmark_pins;
use crate::{Model, Placed, Sample, Sampling, Scan, State, Template, UniversePoint};

/// A sample whose nearest vertex is taken moves at most this far to another, at unit area. Beyond
/// that the scan is coarser than the universe, and the point stays empty.
const FARTHEST_SNAP: f32 = 0.025;

/// A vertex stands for a sample only if the two are at most this much farther apart on the template
/// at rest than on the scan: about two edges. Where a scan lacks some surface, as between fused limbs,
/// that of the template ends up on vertices that belong elsewhere.
const FOLDED: f32 = 0.04;

/// The pull of Algorithm 1's assignment. It makes maps between meshes with common vertices exact.
const UNIVERSE_PULL: f32 = 100.0;
/// An assignment farther than this from the registration is one of the bijection's outliers.
const UNIVERSE_REACH: f32 = 0.04;

/// A point that only one of two surfaces has still maps to the other's rim from this near, at unit
/// area: the rim's place on the template is no more certain than that.
pub(crate) const RIM_REACH: f32 = 0.05;
/// From this near it lies on that rim: half an edge of the template.
const ON_RIM: f32 = 0.007;
/// The cosine between normals below which a cap's vertex faces across the template, and not with it.
const ACROSS: f32 = 0.2;

/// One scan's result.
#[derive(Clone, Debug, PartialEq)]
pub struct Registration {
    /// The scan's vertex at each universe point. No vertex appears twice.
    pub universe: Vec<Option<FileVertex>>,
    /// The template's vertices on this scan, in the frame of its [`Surface`].
    pub fitted: Vec<Vector3<f32>>,
    /// Whether the scan has each template vertex. A whole scan has all.
    pub present: Vec<bool>,
    /// Where each vertex of the [`Surface`] lies on the template.
    pub on_template: Vec<SurfacePoint>,
    /// How badly the template fits. Its scale depends on the method.
    pub misfit: f32,
    /// For each template vertex, from 0 to 255. Empty in the results of release 0.1.0.
    pub confidence: Vec<u8>,
    /// The vertices of the [`Surface`] that the template has nothing for, in ascending order.
    pub unmatched: Vec<u32>,
}

impl Registration {
    /// Where some vertices of the template lie on the scan.
    pub fn positions(&self, vertices: impl Iterator<Item = usize>) -> crate::Positions {
        (vertices.map(|it| self.present[it].then_some(self.fitted[it]))).collect()
    }

    /// Where a vertex of the [`Surface`] lies on the template, if that has anything for it.
    pub fn place_of(&self, vertex: u32) -> Option<SurfacePoint> {
        (self.unmatched.binary_search(&vertex).is_err()).then(|| self.on_template[vertex as usize])
    }
}

/// Deforms the mean template onto a scan, from its refined placement and its place in the universe.
/// The scan and its `surface` are on the side that is matched.
///
/// Also gives the share of the surface's area that lies beyond the template, however near to its rim.
pub fn register(
    (surface, scan): (&Surface, &Scan),
    placed: &Placed,
    (sampling, state): (&Sampling, &State),
    model: &Model,
    template: &Template,
) -> (Registration, f32) {
    let (scan_surface, (middle, _)) = (
        ScanSurface::new(scan, placed.placement.size),
        model.middle(),
    );
    let mut fit = placed.placement.resume(middle, &scan_surface);
    fit.pins = landmark_pins(middle, model.root(), &placed.landmarks, &scan_surface);
    if sampling.are_vertices {
        let landmarks = fit.pins.len();
        fit.pins.extend(universe_pins(&fit, model, template, state));
        fit.run();
        fit.pins.truncate(landmarks);
    }
    let (misfit, confidence) = (fit.cost(), confidence::of_vertices(&fit, placed, model));
    let mut fit = fit.refined(model.fine(), &model.data().pyramid.middle.owners);
    fit.take_step(0);
    let goal = |(label, place): &(String, SurfacePoint)| {
        let landmark = scan.landmarks.iter().find(|it| it.label == *label)?;
        Some((*place, landmark.position * scan_surface.size()))
    };
    fit.meet(&Vec::from_iter(placed.exact.iter().filter_map(goal)));

    let fitted = fit
        .points()
        .iter()
        .map(|point| point / scan_surface.size())
        .collect();
    let fitted = Mesh {
        points: fitted,
        faces: template.mesh.faces.clone(),
    };
    let full = Full {
        surface,
        vertices: Oriented::vertices_of(&surface.mesh),
        neighbours: surface.mesh.following_corners(),
    };
    let mut starts = fit.owners();
    if fit.is_raw() {
        let index = PointIndex::new(&Vec::from_iter(fit.vertices.iter().map(Oriented::key)));
        let nearest = |vertex: &Oriented| index.nearest(&vertex.key()).0;
        starts = scan_surface.vertices.iter().map(nearest).collect();
    }
    let rest = &template.mesh;
    let place = |sample: Sample, point: UniversePoint| {
        if sampling.are_vertices {
            return Some(PlacedSample {
                position: scan.mesh.points[sample.at()],
                near: sample.0,
                at_rest: None,
            });
        }
        let origin = template.samples[sample.at()].at();
        fit.present[origin].then(|| PlacedSample {
            position: fitted.points[origin],
            near: fit.forward[origin],
            at_rest: Some(rest.points[template.universe[point.at()].at()]),
        })
    };
    let assigned = state
        .assignment()
        .filter_map(|(sample, point)| Some((place(sample, point)?, point)));
    let on_template = full.on_template(scan, &starts, &fitted, &model.fine().neighbours);
    let at_rest = |vertex: u32| on_template[vertex as usize].of(&rest.faces, |it| rest.points[it]);
    let (beyond, areas) = (
        full.beyond(scan, &fit, &fitted, &on_template),
        surface.mesh.vertex_areas(),
    );
    let farther_than = |least: f32| beyond.iter().filter(move |it| it.1 > least).map(|it| it.0);
    let share = farther_than(ON_RIM)
        .map(|it| areas[it as usize])
        .fold(0.0, |sum, it| sum + it);
    let registration = Registration {
        unmatched: farther_than(RIM_REACH).collect(),
        universe: full.universe(scan, assigned, at_rest, template.universe.len()),
        on_template,
        fitted: fitted.points,
        present: fit.present,
        confidence,
        misfit,
    };
    (registration, share)
}

/// Weak springs from each universe point to the vertex that Algorithm 1 gave it, where the
/// registration roughly agrees. Samples inside faces came from the last fit, and would add nothing.
fn universe_pins(fit: &Fit<'_>, model: &Model, template: &Template, state: &State) -> Vec<Pin> {
    let stiffness = UNIVERSE_PULL / template.universe.len() as f32;
    let pin = |(sample, point): (Sample, UniversePoint)| {
        let origin = template.universe[point.at()].at();
        let vertex = model.data().pyramid.middle.owners[origin];
        let move_by = fit.surface.vertices[sample.at()].point
            - fit.carry(vertex, template.mesh.points[origin]);
        let point = fit.vertices[vertex as usize].point + move_by;
        (move_by.norm() < UNIVERSE_REACH).then_some(Pin {
            vertex,
            point,
            stiffness,
        })
    };
    state.assignment().filter_map(pin).collect()
}

/// Where a sample is on a scan.
struct PlacedSample {
    position: Vector3<f32>,
    /// A working vertex near that.
    near: u32,
    /// Its universe point on the template, unless it is a vertex of the scan. Where samples crowd,
    /// Algorithm 1 may have given it one that lies far from its own origin.
    at_rest: Option<Vector3<f32>>,
}

/// The surface at full resolution.
struct Full<'a> {
    surface: &'a Surface,
    vertices: Vec<Oriented>,
    neighbours: Adjacency,
}

impl Full<'_> {
    /// Gives each assigned sample a vertex of its own, the closest claims first. `at_rest` gives a
    /// vertex's place on the template.
    fn universe(
        &self,
        scan: &Scan,
        assigned: impl Iterator<Item = (PlacedSample, UniversePoint)>,
        at_rest: impl Fn(u32) -> Vector3<f32>,
        size: usize,
    ) -> Vec<Option<FileVertex>> {
        let mut claims = Vec::new();
        for (sample, point) in assigned {
            let start = scan.kept[sample.near as usize];
            let place = Oriented::new(sample.position, self.vertices[start as usize].normal);
            let (nearest, _) = place.walk(start, &self.vertices, &self.neighbours);
            let (ring, point_at) = (self.neighbours.of(nearest as usize), |at: u32| {
                self.vertices[at as usize].point
            });
            let edges = ring
                .iter()
                .map(|&it| point_at(it).metric_distance(&point_at(nearest)));
            let edge = edges.fold(0.0, f32::max);
            for &vertex in [nearest].iter().chain(ring) {
                let distance = place.point.metric_distance(&point_at(vertex));
                // A coarse scan's nearest vertex is up to an edge away. A sample that is farther
                // lies off the surface, on something that the scan lacks.
                let leads_back = |origin: Vector3<f32>| {
                    origin.metric_distance(&at_rest(vertex)) < distance.min(edge) + FOLDED
                };
                if (vertex == nearest || distance < FARTHEST_SNAP)
                    && !self.surface.is_copy(vertex)
                    && sample.at_rest.is_none_or(leads_back)
                {
                    claims.push((distance.to_bits(), vertex != start, point, vertex));
                }
            }
        }
        claims.sort_unstable();
        let (mut universe, mut taken) = (vec![None; size], vec![false; self.vertices.len()]);
        for (_, _, point, vertex) in claims {
            if universe[point.at()].is_none() && !taken[vertex as usize] {
                universe[point.at()] = Some(self.surface.file_vertex[vertex as usize]);
                taken[vertex as usize] = true;
            }
        }
        universe
    }

    /// The vertices that are beyond the template, each with its distance from the template's end.
    /// That is infinite where no end can stand for it.
    fn beyond(
        &self,
        scan: &Scan,
        fit: &Fit<'_>,
        fitted: &Mesh,
        places: &[SurfacePoint],
    ) -> Vec<(u32, f32)> {
        if !fit.beyond.contains(&true) {
            return Vec::new();
        }
        let working = self.neighbours.spread(scan.kept.iter().copied().zip(0..));
        let has_partner = scan
            .pieces
            .with_any(fit.beyond.iter().map(|is_beyond| !is_beyond));
        let beyond = |vertex: u32| {
            let (at, place) = (working[vertex as usize] as usize, places[vertex as usize]);
            let (here, face) = (
                self.vertices[vertex as usize],
                fitted.faces[place.face as usize],
            );
            let apart = here.point - place.of(&fitted.faces, |it| fitted.points[it]);
            let facing = here.normal.dot(&unit_or_zero(fitted.area_vector(face)));
            let is_only_cap = scan.cuts.cap[at] && (facing < ACROSS || apart.norm() > 2.0 * ON_RIM);
            let apart = if !has_partner[at] || is_only_cap {
                f32::INFINITY
            } else {
                apart.norm()
            };
            fit.beyond[at].then_some((vertex, apart))
        };
        (0..places.len() as u32).filter_map(beyond).collect()
    }

    /// Each vertex's nearest point on the fitted template. `starts` has a template vertex near each
    /// working vertex, and the search spreads from those over the surface.
    fn on_template(
        &self,
        scan: &Scan,
        starts: &[u32],
        fitted: &Mesh,
        rings: &Adjacency,
    ) -> Vec<SurfacePoint> {
        let sources = scan.kept.iter().copied().zip(starts.iter().copied());
        let template = (fitted, &Oriented::vertices_of(fitted)[..], rings);
        SurfacePoint::nearest_to_all(&self.vertices, self.neighbours.spread(sources), template)
    }
}
