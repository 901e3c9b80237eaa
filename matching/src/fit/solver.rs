//! The state of a registration, and its rounds.

use isomush_algebra::{Cholesky, LANES, Lanes};
use nalgebra::{Matrix3, Vector3};

use super::matches::UNSET;
use super::rigidity::Frames;
use super::targets::{self, Targets};
use super::{DeformableMesh, Oriented, ScanSurface, Step};

/// Each round starts ahead by this share of the last move, since sliding is otherwise slow.
const MOMENTUM: f32 = 0.9;
/// Matches are renewed this often: in two rounds a vertex moves less than an edge.
const ROUNDS_PER_MATCH: u32 = 2;
/// Stuck matches are looked for this often.
const ROUNDS_PER_STUCK_CHECK: u32 = 6;
/// A step ends early once new matches move no vertex this far: a fifth of an edge. The mean move
/// would not do, since one limb may still slide while the trunk is at rest.
const SETTLED: f32 = 4.5e-3;
/// Limbs are small, and settle sooner than the trunk.
const RIVAL_ROUNDS: u32 = 8;
/// The pull, as a share of the usual one, on a vertex that a part lacks.
pub(super) const ABSENT_PULL: f32 = 1e-3;

/// A spring from a template vertex to a point.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub(crate) vertex: u32,
    pub(crate) point: Vector3<f32>,
    /// In the units of a pull times an area.
    pub(crate) stiffness: f32,
}

/// A template on its way onto a scan.
pub(crate) struct Fit<'a> {
    pub(crate) template: &'a DeformableMesh,
    pub(crate) surface: &'a ScanSurface<'a>,
    /// Where the template's vertices are now.
    pub(crate) vertices: Vec<Oriented>,
    /// How the frames of each block of vertices lie now.
    frames: Vec<Frames>,
    /// For each template vertex, the nearest vertex of the scan.
    pub(crate) forward: Vec<u32>,
    /// For each of the scan's first samples, the nearest template vertex: [`UNSET`] until the first step.
    pub(super) backward: Vec<u32>,
    /// Whether the scan has each template vertex. A whole scan has all.
    pub(crate) present: Vec<bool>,
    /// Whether the template has nothing for each vertex of the scan. Only a part has such.
    pub(crate) beyond: Vec<bool>,
    /// Whether those two, and the matches, have been renewed since the vertices last moved.
    pub(super) has_overlap: bool,
    pub(crate) pins: Vec<Pin>,
    /// How rigidity pulls at each vertex.
    pub(super) forces: Vec<[f32; 4]>,
}

impl<'a> Fit<'a> {
    /// Starts from a point for each template vertex, and a scan vertex near that point.
    pub(crate) fn new(
        template: &'a DeformableMesh,
        surface: &'a ScanSurface<'a>,
        places: impl Iterator<Item = (Vector3<f32>, u32)>,
        present: Vec<bool>,
    ) -> Self {
        let (mut vertices, forward): (Vec<_>, Vec<_>) = places
            .map(|(point, to)| (Oriented::new(point, Vector3::z()), to))
            .unzip();
        let (mut frames, mut forces) = (Vec::new(), Vec::new());
        (template.rigidity).turn_frames(&mut vertices, &mut frames, &mut forces);
        let backward = vec![UNSET; surface.scan.first_samples(template.len()).len()];
        Self {
            template,
            surface,
            vertices,
            frames,
            forward,
            backward,
            present,
            beyond: vec![false; surface.vertices.len()],
            has_overlap: false,
            pins: Vec::new(),
            forces,
        }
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
        let mut fit = Self::new(self.template, self.surface, places, self.present.clone());
        fit.pins.clone_from(&self.pins);
        fit.follow_forward();
        fit
    }

    /// Carries this fit over to a finer template, whose vertices each have an owner on this one.
    pub(crate) fn refined(&self, finer: &'a DeformableMesh, owners: &[u32]) -> Self {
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
        let (at, template) = (vertex as usize, self.template);
        let local = template.frames[at].transpose() * (rest - template.mesh.points[at]);
        self.vertices[at].point + self.frame(at) * local
    }

    /// The inverse of [`Self::carry`].
    pub(crate) fn carry_back(&self, vertex: usize, point: Vector3<f32>) -> Vector3<f32> {
        let local = self.frame(vertex).transpose() * (point - self.vertices[vertex].point);
        self.template.mesh.points[vertex] + self.template.frames[vertex] * local
    }

    /// How a vertex's frame lies now.
    #[inline]
    pub(crate) fn frame(&self, vertex: usize) -> Matrix3<f32> {
        self.template.rigidity.frame(&self.frames, vertex)
    }

    /// Where the template's vertices are now.
    pub(crate) fn points(&self) -> Vec<Vector3<f32>> {
        self.vertices.iter().map(|vertex| vertex.point).collect()
    }

    /// Takes all the template's steps. Matches are followed along the surface, so that none jumps to
    /// a limb that merely touches, unless the surface's connectivity means little.
    pub(crate) fn run(&mut self) {
        if self.is_raw() {
            self.search();
        }
        (0..self.template.steps.len()).for_each(|step| self.take_step(step));
    }

    /// Whether the scan or the template [is raw](crate::Scan::is_raw).
    pub(crate) fn is_raw(&self) -> bool {
        self.template.is_raw || self.surface.scan.is_raw()
    }

    /// Takes one of the template's steps.
    pub(crate) fn take_step(&mut self, step: usize) {
        let (step, whole_factor) = &self.template.steps[step];
        self.take_rounds(step, whole_factor);
    }

    /// This fit with some limbs in other `places`, as far settled as it takes to judge those.
    pub(super) fn rival(&self, places: Vec<(Vector3<f32>, u32)>) -> Self {
        let (mut rival, (step, whole_factor)) =
            (self.restarted(places.into_iter()), &self.template.steps[0]);
        rival.take_rounds(
            &Step::new(step.pull, step.features, RIVAL_ROUNDS),
            whole_factor,
        );
        rival
    }

    /// Where the vertices go in a few more rounds of the first step, if the curvatures count so many
    /// times as much.
    pub(crate) fn reweighted(&self, factor: f32) -> Vec<Vector3<f32>> {
        let (mut other, (step, whole_factor)) =
            (self.restarted(self.places()), &self.template.steps[0]);
        other.take_rounds(
            &Step::new(step.pull, factor * step.features, RIVAL_ROUNDS),
            whole_factor,
        );
        other.points()
    }

    /// Ends early once the fit has [`SETTLED`].
    fn take_rounds(&mut self, step: &Step, whole_factor: &Cholesky) {
        let template = self.template;
        if !self.has_overlap {
            self.rematch_stuck();
        }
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
            .map(|_| template.factorise(|vertex| pulls[vertex]));
        let (springs, mut last) = (self.springs(&pulls), self.points());
        let mut targets = self.targets(step);
        let factor = part_factor.as_ref().unwrap_or(whole_factor);
        for round in 1..step.rounds {
            let moved = self.take_round(factor, &springs, &targets, &mut last, MOMENTUM);
            if round % ROUNDS_PER_MATCH == 0 {
                if round % ROUNDS_PER_STUCK_CHECK == 0 && part_factor.is_none() {
                    self.rematch_stuck()
                } else {
                    self.rematch()
                }
                targets = self.targets(step);
            } else if round > 1 && moved < SETTLED {
                break;
            }
        }
        self.take_round(factor, &springs, &targets, &mut last, 0.0);
        if part_factor.is_some() {
            self.rematch_stuck()
        } else {
            self.rematch()
        }
    }

    /// The stiffness that draws each vertex to its target, in blocks.
    pub(super) fn springs(&self, pulls: &[f32]) -> Vec<Lanes> {
        let mut springs = vec![Lanes::default(); pulls.len().div_ceil(LANES)];
        for (at, pull) in pulls.iter().enumerate() {
            springs[at / LANES].0[at % LANES] = pull * self.template.held_mass(at);
        }
        springs
    }

    /// Moves to the places that best balance rigidity against the targets, and on by `lead` times the
    /// way from the `last` such places. Then turns the frames. Gives the longest such way.
    pub(super) fn take_round(
        &mut self,
        factor: &Cholesky,
        springs: &[Lanes],
        targets: &[Targets],
        last: &mut [Vector3<f32>],
        lead: f32,
    ) -> f32 {
        targets::add_pulls(targets, springs, &self.vertices, &mut self.forces);
        factor.solve(&mut self.forces);
        self.has_overlap = false;
        let mut longest = 0.0f32;
        for ((vertex, last), &[x, y, z, _]) in self.vertices.iter_mut().zip(last).zip(&self.forces)
        {
            let solved = vertex.point + Vector3::new(x, y, z);
            let moved = solved - std::mem::replace(last, solved);
            (vertex.point, longest) = (solved + lead * moved, longest.max(moved.norm_squared()));
        }
        (self.template.rigidity).turn_frames(
            &mut self.vertices,
            &mut self.frames,
            &mut self.forces,
        );
        longest.sqrt()
    }
}

#[cfg(test)]
mod tests {
    use isomush_algebra::on_each_instruction_set;

    use super::*;
    use crate::fit::fixture;
    use crate::fit::vectors::add_row;

    #[test]
    fn on_every_instruction_set_a_round_balances_the_forces_of_a_plain_loop() {
        let (scan, template) = fixture::odd_template();
        let surface = ScanSurface::new(&scan, None);
        on_each_instruction_set(|| {
            let (mut fit, pull) = (fixture::bent(&template, &surface), 500.0);
            let (before, mut left) = (fit.points(), fit.forces.clone());
            let springs = fit.springs(&vec![pull; template.len()]);
            // Each vertex is drawn to the origin.
            let targets = vec![Targets::default(); springs.len()];
            let factor = template.factorise(|_| pull);
            let longest = fit.take_round(&factor, &springs, &targets, &mut before.clone(), 0.0);
            let moved = |at: u32| fit.vertices[at as usize].point - before[at as usize];
            let lengths = (0..template.len() as u32).map(|at| moved(at).norm());
            assert!((longest - lengths.fold(0.0, f32::max)).abs() < 1e-6);
            for spoke in &template.spokes {
                let force = spoke.weight * (moved(spoke.to) - moved(spoke.from));
                add_row(&mut left[spoke.from as usize], force.push(0.0).into());
            }
            let (mut unbalanced, mut whole) = (0.0, 0.0);
            for (at, [x, y, z, _]) in left.into_iter().take(template.len()).enumerate() {
                let spring = pull * template.mass[at];
                unbalanced += (Vector3::new(x, y, z) - spring * fit.vertices[at].point).norm();
                whole += spring * before[at].norm();
            }
            assert!(unbalanced < 0.02 * whole, "{unbalanced} of {whole}");
        });
    }
}
