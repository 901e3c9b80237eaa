//! The state of a registration, and its rounds.

use isomush_algebra::{Cholesky, Pairing};
use nalgebra::{Matrix3, Matrix4x3, Vector3, Vector4};

use super::padded::pad;
use super::rigidity::turn_frames;
use super::{Level, Oriented, ScanSurface, Step};

/// Each round starts ahead by this share of the last move, since sliding is otherwise slow.
const MOMENTUM: f32 = 0.9;
/// Matches are renewed this often: in two rounds a vertex moves less than an edge.
const ROUNDS_PER_MATCH: u32 = 2;
/// Stuck matches are looked for this often.
const ROUNDS_PER_STUCK_CHECK: u32 = 6;
/// The rounds in which the rotations recover from a start full of outliers.
const PULL_ROUNDS: u32 = 4;
/// The pull, as a share of the usual one, on a vertex that a part lacks.
const ABSENT_PULL: f32 = 1e-3;

/// A spring from a template vertex to a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub(crate) vertex: u32,
    pub(crate) point: Vector3<f32>,
    /// In the units of a pull times an area.
    pub(crate) stiffness: f32,
}

/// Where a step looks for its first matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Search {
    /// Along the surface from the last ones, so that none jumps to a limb that merely touches.
    Near,
    /// Everywhere, for surfaces whose connectivity means little.
    Everywhere,
}

/// A template level on its way onto a scan.
pub(crate) struct Fit<'a> {
    pub(super) level: &'a Level,
    pub(crate) surface: &'a ScanSurface<'a>,
    /// Where the template's vertices are now.
    pub(crate) vertices: Vec<Oriented>,
    /// How each vertex's frame lies now.
    frames: Vec<Matrix4x3<f32>>,
    /// For each template vertex, the nearest vertex of the scan.
    pub(crate) forward: Vec<u32>,
    /// Evenly spread vertices of the scan, each with the nearest template vertex.
    pub(super) backward: Vec<(u32, u32)>,
    /// Whether the scan has each template vertex. A whole scan has all.
    pub(crate) present: Vec<bool>,
    /// Whether the template has nothing for each vertex of the scan. Only a part has such.
    pub(crate) beyond: Vec<bool>,
    pub(crate) pins: Vec<Pin>,
    /// The right-hand side that rigidity alone asks for.
    rigidity_forces: Vec<Vector4<f32>>,
}

impl<'a> Fit<'a> {
    /// Starts from a point for each template vertex, and a scan vertex near that point.
    pub(crate) fn new(
        level: &'a Level,
        surface: &'a ScanSurface<'a>,
        places: impl Iterator<Item = (Vector3<f32>, u32)>,
        present: Vec<bool>,
    ) -> Self {
        let (mut vertices, forward): (Vec<_>, Vec<_>) = places
            .map(|(point, to)| {
                (
                    Oriented {
                        point,
                        normal: Vector3::z(),
                    },
                    to,
                )
            })
            .unzip();
        let mut frames = Vec::new();
        let rigidity_forces = turn_frames(level, &mut vertices, &mut frames);
        let backward = surface
            .scan
            .first_samples(level.len())
            .iter()
            .map(|from| (from.0, 0))
            .collect();
        Self {
            level,
            surface,
            vertices,
            frames,
            forward,
            backward,
            present,
            beyond: vec![false; surface.vertices.len()],
            pins: Vec::new(),
            rigidity_forces,
        }
    }

    /// Starts from matches between the template's vertices and as many first samples of the scan,
    /// and draws the template to them, however far away they are.
    pub(crate) fn from_matches(
        level: &'a Level,
        surface: &'a ScanSurface<'a>,
        found: &Pairing,
        pull: f32,
    ) -> Self {
        let sample = |&at: &u32| surface.scan.samples[at as usize].0;
        let places = found
            .forward
            .iter()
            .map(sample)
            .map(|to| (surface.vertices[to as usize].point, to));
        let mut fit = Self::new(level, surface, places, vec![true; level.len()]);
        fit.backward
            .iter_mut()
            .zip(&found.backward)
            .for_each(|(pair, &to)| pair.1 = to);
        fit.pull_to_matches(pull);
        fit
    }

    /// Where each template vertex is now, and the scan vertex nearest to it.
    pub(crate) fn places(&self) -> impl Iterator<Item = (Vector3<f32>, u32)> {
        self.vertices
            .iter()
            .map(|vertex| vertex.point)
            .zip(self.forward.iter().copied())
    }

    /// The same fit, held by `pins`.
    pub(crate) fn pinned(self, pins: &[Pin]) -> Self {
        Self {
            pins: pins.to_vec(),
            ..self
        }
    }

    /// The same fit from other places.
    pub(crate) fn restarted(&self, places: impl Iterator<Item = (Vector3<f32>, u32)>) -> Self {
        let mut fit = Self::new(self.level, self.surface, places, self.present.clone());
        fit.pins.clone_from(&self.pins);
        fit.follow_forward();
        fit
    }

    /// Carries this fit over to a finer level, whose vertices each have an owner on this one.
    pub(crate) fn refined(&self, finer: &'a Level, owners: &[u32]) -> Self {
        let place = |(&owner, &rest): (&u32, &Vector3<f32>)| {
            (self.carry(owner, rest), self.forward[owner as usize])
        };
        let present = owners
            .iter()
            .map(|&owner| self.present[owner as usize])
            .collect();
        let mut fit = Self::new(
            finer,
            self.surface,
            owners.iter().zip(&finer.mesh.points).map(place),
            present,
        );
        fit.follow_forward();
        fit
    }

    /// Where a point that lies at `rest` near one of the template's vertices is now.
    pub(crate) fn carry(&self, vertex: u32, rest: Vector3<f32>) -> Vector3<f32> {
        let (at, level) = (vertex as usize, self.level);
        let local = level.frames[at].transpose() * (rest - level.mesh.points[at]);
        self.vertices[at].point + self.frame(at) * local
    }

    /// How a vertex's frame lies now.
    #[inline]
    pub(crate) fn frame(&self, vertex: usize) -> Matrix3<f32> {
        self.frames[vertex].fixed_rows::<3>(0).into_owned()
    }

    /// Where the template's vertices are now.
    pub(crate) fn points(&self) -> Vec<Vector3<f32>> {
        self.vertices.iter().map(|vertex| vertex.point).collect()
    }

    /// Draws the template to the matches as they stand.
    fn pull_to_matches(&mut self, pull: f32) {
        let surface = self.surface;
        let place = |vertex: u32| surface.vertices[vertex as usize].point;
        let mut sums: Vec<(Vector3<f32>, f32)> =
            self.forward.iter().map(|&to| (place(to), 1.0)).collect();
        for &(from, to) in &self.backward {
            sums[to as usize].0 += place(from);
            sums[to as usize].1 += 1.0;
        }
        let pulls: Vec<f32> = sums.iter().map(|sum| pull * sum.1).collect();
        let factor = self.level.factorise(|vertex| pulls[vertex]);
        for _ in 0..PULL_ROUNDS {
            let solved = self.solve(&factor, &pulls, |at, _| pad(sums[at].0 / sums[at].1));
            self.move_to(solved);
        }
    }

    /// Takes all the level's steps.
    pub(crate) fn run(&mut self, search: Search) {
        (0..self.level.steps.len()).for_each(|step| self.take_step(step, search));
    }

    /// Takes one of the level's steps.
    pub(crate) fn take_step(&mut self, step: usize, search: Search) {
        if search == Search::Everywhere {
            self.search();
        }
        let (step, whole_factor) = &self.level.steps[step];
        self.take_rounds(step, whole_factor);
    }

    /// The same, with only the surface to hold the template.
    pub(super) fn take_step_without_features(&mut self, step: usize) {
        let (step, whole_factor) = &self.level.steps[step];
        self.take_rounds(&Step::new(step.pull, 0.0, step.rounds), whole_factor);
    }

    fn take_rounds(&mut self, step: &Step, whole_factor: &Cholesky) {
        let level = self.level;
        self.rematch_stuck();
        let pull_on = |&present: &bool| {
            if present {
                step.pull
            } else {
                step.pull * ABSENT_PULL
            }
        };
        let pulls: Vec<f32> = self.present.iter().map(pull_on).collect();
        let part_factor = self
            .surface
            .part
            .map(|_| level.factorise(|vertex| pulls[vertex]));
        let mut last: Vec<Vector3<f32>> = self.vertices.iter().map(|vertex| vertex.point).collect();
        let mut targets = self.targets(step);
        for round in 1..=step.rounds {
            let factor = part_factor.as_ref().unwrap_or(whole_factor);
            let solved = self.solve(factor, &pulls, |vertex, here| targets[vertex].at(here));
            let lead = if round < step.rounds { MOMENTUM } else { 0.0 };
            self.move_to(
                solved
                    .iter()
                    .zip(&last)
                    .map(|(&now, &was)| now + lead * (now - was)),
            );
            last = solved;
            if round < step.rounds && round % ROUNDS_PER_MATCH == 0 {
                if round % ROUNDS_PER_STUCK_CHECK == 0 && part_factor.is_none() {
                    self.rematch_stuck()
                } else {
                    self.rematch()
                }
                targets = self.targets(step);
            }
        }
        if part_factor.is_some() {
            self.rematch_stuck()
        } else {
            self.rematch()
        }
    }

    /// The global step: the places that best balance rigidity against each vertex's target.
    fn solve(
        &self,
        factor: &Cholesky,
        pulls: &[f32],
        target: impl Fn(usize, Vector3<f32>) -> Vector4<f32>,
    ) -> Vec<Vector3<f32>> {
        let side = |(vertex, here): (usize, &Oriented)| {
            let spring = pulls[vertex] * self.level.mass[vertex];
            (self.rigidity_forces[vertex] + spring * target(vertex, here.point))
                .map(f64::from)
                .into()
        };
        let mut sides: Vec<[f64; 4]> = self.vertices.iter().enumerate().map(side).collect();
        factor.solve(&mut sides);
        sides
            .iter()
            .map(|&[x, y, z, _]| Vector3::new(x as f32, y as f32, z as f32))
            .collect()
    }

    fn move_to(&mut self, points: impl IntoIterator<Item = Vector3<f32>>) {
        self.vertices
            .iter_mut()
            .zip(points)
            .for_each(|(vertex, point)| vertex.point = point);
        self.rigidity_forces = turn_frames(self.level, &mut self.vertices, &mut self.frames);
    }
}
