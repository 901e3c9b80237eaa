//! Brings one level onto the target: on its surface, over all of it, and without folds.

use isomush_geometry::Mesh;
use nalgebra::Vector3;

use super::level::{Level, Walkable};

/// Rounds of relaxing, pulling and projecting.
const ROUNDS: usize = 8;
/// The share of the way to its relaxed place that a vertex goes, in the first round and in the last.
const RELAXATION: (f32, f32) = (0.6, 0.12);
/// A pull is this many times the mean way, since most of that is undone by the projection.
const GAIN: f32 = 2.0;
/// The most points of the target that pull, for each vertex of the level.
const PULLS_PER_VERTEX: usize = 3;
/// A point that is left this far uncovered, at unit area, pulls half as hard. One that is much
/// farther is of something that the source lacks.
const REACH: f32 = 0.03;
/// Where a vertex may well have no counterpart, it takes one only if that lies and faces along its
/// normal, by at least this cosine.
const FACING: f32 = 0.7;
/// A vertex that hangs farther over the target's rim stays there: all would land on one line.
const OVERHANG: f32 = 0.007;
/// Folds are relaxed in so many passes, each over a wider region, of at most so many rounds.
const UNFOLDING: (usize, usize) = (3, 12);

/// The vertices of the target that the mesh is to cover.
#[derive(Clone, Copy)]
pub(super) struct Pulling<'a> {
    /// Not these, which are in ascending order.
    pub(super) unmatched: &'a [u32],
    /// Whether also those beyond the mesh's rim, since both scans are whole.
    pub(super) beyond_rim: bool,
}

/// How a vertex stands to the target.
#[derive(Clone, Copy)]
pub(super) struct Foot {
    /// A vertex of the target near it.
    pub(super) near: u32,
    /// Whether the match says that the target has its region.
    pub(super) is_expected: bool,
    /// Whether it has found a place there.
    pub(super) is_on_target: bool,
}

/// A level on its way onto the target.
pub(super) struct Settling<'a> {
    level: &'a Level,
    mesh: &'a mut Mesh,
    feet: &'a mut [Foot],
    target: &'a Walkable,
}

impl<'a> Settling<'a> {
    pub(super) fn new(
        level: &'a Level,
        mesh: &'a mut Mesh,
        feet: &'a mut [Foot],
        target: &'a Walkable,
    ) -> Self {
        Self {
            level,
            mesh,
            feet,
            target,
        }
    }

    /// Only the `pulling` vertices of the target draw the mesh over themselves.
    pub(super) fn run(&mut self, pulling: Pulling<'_>) {
        self.project();
        let mut pullers = self.pullers(pulling.unmatched);
        for round in 0..ROUNDS {
            let share =
                RELAXATION.0 + (RELAXATION.1 - RELAXATION.0) * round as f32 / (ROUNDS - 1) as f32;
            self.relax(0..self.feet.len(), share);
            self.pull(&mut pullers, pulling.beyond_rim);
            self.project();
        }
    }

    /// Puts vertices on the target, but not those that lie beyond its rim or where it has nothing.
    fn project(&mut self) {
        let surface = &self.target.mesh;
        for at in 0..self.feet.len() {
            let (point, foot) = (self.mesh.points[at], &mut self.feet[at]);
            let place = self.target.walk(surface, point, foot.near);
            let way = place.on(surface) - point;
            let is_opposite = || {
                let (own, theirs) = (
                    self.level.normal(at, self.mesh),
                    place.of(&surface.faces, |it| self.target.normals[it]),
                );
                let is_above = own.dot(&way).abs() >= FACING * way.norm() || foot.is_on_target;
                is_above && way.norm() < REACH && own.dot(&theirs) > FACING * theirs.norm()
            };
            foot.is_on_target = match self.target.is_on_rim(place) {
                true => foot.is_expected && way.norm() < OVERHANG,
                false => foot.is_expected || is_opposite(),
            };
            foot.near = place.corner(surface);
            self.mesh.points[at] += way * f32::from(foot.is_on_target);
        }
    }

    fn relax(&mut self, vertices: impl Iterator<Item = usize> + Clone, share: f32) {
        let moved =
            |at: usize| self.mesh.points[at].lerp(&self.level.relaxed(at, self.mesh), share);
        let points: Vec<Vector3<f32>> = vertices.clone().map(moved).collect();
        for (at, point) in vertices.zip(points).filter(|it| it.1.norm().is_finite()) {
            self.mesh.points[at] = point;
        }
    }

    /// Some vertices of the target, each with a vertex of the level near it.
    fn pullers(&self, unmatched: &[u32]) -> Vec<(u32, u32)> {
        let feet = (0..).zip(&*self.feet).filter(|it| it.1.is_on_target);
        let near = (self.target.neighbours).spread(feet.map(|(at, foot)| (foot.near, at)));
        let step = near.len().div_ceil(PULLS_PER_VERTEX * self.feet.len());
        let pullers = (0..).zip(near).step_by(step);
        pullers
            .filter(|it| unmatched.binary_search(&it.0).is_err())
            .collect()
    }

    /// Moves each vertex by the mean way from its faces to the target's vertices above them.
    fn pull(&mut self, pullers: &mut [(u32, u32)], beyond_rim: bool) {
        let mut sums = vec![(Vector3::zeros(), 0.0); self.feet.len()];
        for (from, near) in pullers {
            let point = self.target.mesh.points[*from as usize];
            let place = self.level.rest.walk(self.mesh, point, *near);
            *near = place.corner(self.mesh);
            if (!beyond_rim && self.level.rest.is_on_rim(place))
                || !self.feet[*near as usize].is_on_target
            {
                continue;
            }
            let way = point - place.on(self.mesh);
            let hold = (1.0 + way.norm_squared() / (REACH * REACH)).powi(-2);
            for (corner, weight) in self.mesh.faces[place.face as usize]
                .into_iter()
                .zip(place.weights)
            {
                let (sum, total) = &mut sums[corner as usize];
                (*sum, *total) = (*sum + way * (weight * hold), *total + weight);
            }
        }
        for (point, (sum, total)) in self.mesh.points.iter_mut().zip(sums) {
            *point += GAIN * sum / f32::max(total, 1.0);
        }
    }

    /// Relaxes the folds that are left, even if that takes their vertices off the target. To project
    /// them again would bring the folds back, where the two have other fingers or creases.
    pub(super) fn unfold(&mut self) {
        (0..UNFOLDING.0).for_each(|rings| self.unfold_within(rings));
    }

    /// Relaxes the folds with so many rings of vertices around them.
    fn unfold_within(&mut self, rings: usize) {
        let (level, folds) = (self.level, self.level.folds(self.mesh, None));
        if folds.is_empty() {
            return;
        }
        let mut is_marked = vec![false; self.feet.len()];
        self.around(&folds, rings + 1, &mut is_marked);
        let hinges = level.hinges_at(&is_marked);
        is_marked.fill(false);
        for _ in 0..UNFOLDING.1 {
            let region = self.around(
                &level.folds(self.mesh, Some(&hinges)),
                rings,
                &mut is_marked,
            );
            region.iter().for_each(|&at| is_marked[at] = false);
            self.relax(region.into_iter(), RELAXATION.0);
        }
    }

    /// Marks and gives the vertices within so many edges of the faces of some hinges.
    fn around(&self, hinges: &[[u32; 2]], rings: usize, is_marked: &mut [bool]) -> Vec<usize> {
        let mut is_new = |at: &usize| !std::mem::replace(&mut is_marked[*at], true);
        let corners = hinges
            .as_flattened()
            .iter()
            .flat_map(|&face| self.mesh.faces[face as usize]);
        let (mut region, mut done): (Vec<usize>, usize) = (
            corners.map(|it| it as usize).filter(&mut is_new).collect(),
            0,
        );
        for _ in 0..rings {
            for at in std::mem::replace(&mut done, region.len())..done {
                let ring = self.level.rest.neighbours.of(region[at]).iter();
                region.extend(ring.map(|&it| it as usize).filter(&mut is_new));
            }
        }
        region
    }
}
