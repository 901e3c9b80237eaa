//! What the scan asks of each template vertex: to lie on it, and where the curvatures agree.

use isomush_algebra::{LANES, LaneKernel, Lanes, Register};

use super::{Fit, Oriented, Step};
use crate::fit::vectors::{Vectors, add_row, block_of, each_lane, picked};

/// A match holds a vertex this many times more firmly to its tangent plane than the pull does.
const PLANE: f32 = 3.0;
/// The plane of a match that faces away says little, so that is drawn to the point itself.
const ASTRAY: f32 = 0.2;
/// Every match holds this much along the surface too, which damps the momentum.
const FRICTION: f32 = 0.01;
/// The scan's matches outweigh the template's, since only they draw it into tips that it misses.
const BACKWARD: f32 = 1.7;
/// A curvature that is off by 1 / √this counts half: it is probably a fold that only one side has.
const OUTLIER: f32 = 10.0;

/// In each lane, a quadratic energy of one vertex's move δ, in units of the pull:
/// δᵀ·matrix·δ − 2 δ·force.
#[derive(Clone, Copy)]
struct Springs<R> {
    /// The matrix's xx, yy and zz.
    diagonal: Vectors<R>,
    /// Its xy, yz and zx.
    mixed: Vectors<R>,
    force: Vectors<R>,
}

/// The fields of [`Springs`], for one vertex.
type SpringRows = [[f32; 4]; 3];

/// For eight vertices, affine maps from where they are to where the scan would have them.
#[derive(Clone, Copy, Default)]
pub(super) struct Targets {
    linear: [Vectors; 3],
    pub(super) shift: Vectors,
}

impl<R: Register> Springs<R> {
    /// The maps to the least energy, with a unit spring to stay, for vertices that are `here`.
    /// Where that is not finite, the vertex is to stay.
    #[inline(always)]
    fn targets(&self, here: Vectors<R>) -> Targets {
        let ([xx, yy, zz], [xy, yz, zx]) = (self.diagonal.0, self.mixed.0);
        let x = Vectors([xx + 1.0, xy, zx]);
        let y = Vectors([xy, yy + 1.0, yz]);
        let z = Vectors([zx, yz, zz + 1.0]);
        // The rows of the inverse, which are also its columns, since the matrix is symmetric.
        let (a, b, c) = (y.cross(z), z.cross(x), x.cross(y));
        let scale = R::splat(1.0) / x.dot(a);
        let [a, b, c] = [a * scale, b * scale, c * scale];
        let shift = here + (self.force - here).in_frame([a, b, c]);
        let (infinity, size) = (R::splat(f32::INFINITY), shift.dot(shift));
        Targets {
            linear: [
                a.where_above(infinity, size, Vectors::zero()).store(),
                b.where_above(infinity, size, Vectors::zero()).store(),
                c.where_above(infinity, size, Vectors::zero()).store(),
            ],
            shift: shift.where_above(infinity, size, here).store(),
        }
    }

    /// Adds weight · (δ·direction − distance)².
    #[inline(always)]
    fn draw(&mut self, direction: Vectors<R>, distance: R, weight: R) {
        let (weighted, [x, y, z]) = (direction * weight, direction.0);
        self.diagonal = weighted.mul_add_each(direction, self.diagonal);
        self.mixed = weighted.mul_add_each(Vectors([y, z, x]), self.mixed);
        self.force = weighted.mul_add(distance, self.force);
    }

    /// Holds vertices to their matches. Gives the way from each to its match.
    #[inline(always)]
    fn hold(&mut self, [here, there]: [[&Oriented; LANES]; 2], weight: R) -> Vectors<R> {
        let offset = Vectors::points_of(there) - Vectors::points_of(here);
        let normal = Vectors::normals_of(there);
        self.draw(normal, normal.dot(offset), weight * PLANE);
        let astray = R::splat(1.0) - normal.dot(Vectors::normals_of(here));
        let tie = (astray * ASTRAY + FRICTION) * weight;
        self.diagonal = self.diagonal + Vectors([tie; 3]);
        self.force = offset.mul_add(tie, self.force);
        offset
    }
}

impl Fit<'_> {
    /// For each block of vertices, the maps from where they are to where they would go if they had
    /// only the scan to please. The maps hold for as long as the matches do.
    pub(super) fn targets(&self, step: &Step) -> Vec<Targets> {
        Balance { fit: self, step }.dispatch()
    }
}

struct Balance<'a> {
    fit: &'a Fit<'a>,
    step: &'a Step,
}

impl LaneKernel for Balance<'_> {
    type Output = Vec<Targets>;

    #[inline(always)]
    fn run<R: Register>(self) -> Vec<Targets> {
        let rows = self.backward_springs::<R>();
        let mut targets = Vec::with_capacity(rows.len() / LANES);
        for (block, rows) in rows.as_chunks().0.iter().enumerate() {
            targets.push(self.targets_of::<R>(block, rows));
        }
        targets
    }
}

impl Balance<'_> {
    /// What the scan's samples and the pins ask of each vertex.
    #[inline(always)]
    fn backward_springs<R: Register>(&self) -> Vec<SpringRows> {
        let (fit, template, surface) = (self.fit, self.fit.template, self.fit.surface);
        let mut rows = vec![SpringRows::default(); template.len().next_multiple_of(LANES)];
        let share = BACKWARD * surface.size().powi(2) / fit.backward.len() as f32;
        let counts = |(from, to): (u32, u32)| {
            f32::from(!fit.beyond[from as usize]) * share / template.mass[to as usize]
        };
        let mut weights = vec![Lanes::default(); fit.backward.len().div_ceil(LANES)];
        for (at, pair) in fit.backward_pairs().enumerate() {
            weights[at / LANES].0[at % LANES] = counts(pair);
        }
        for (block, weight) in weights.iter().enumerate() {
            let (from, to) = (
                block_of(&surface.scan.samples, block),
                block_of(&fit.backward, block),
            );
            let (from, to) = (each_lane(|lane| from[lane].0), each_lane(|lane| *to[lane]));
            let [diagonal, mixed, force] = [Vectors::zero(); 3];
            let mut springs = Springs {
                diagonal,
                mixed,
                force,
            };
            let ends = [picked(&fit.vertices, &to), picked(&surface.vertices, &from)];
            springs.hold(ends, R::load(weight));
            let terms = [
                springs.diagonal.to_rows(),
                springs.mixed.to_rows(),
                springs.force.to_rows(),
            ];
            for lane in 0..LANES {
                let sums = &mut rows[to[lane] as usize];
                (0..3).for_each(|field| add_row(&mut sums[field], terms[field][lane]));
            }
        }
        for pin in fit.pins.iter().chain(&fit.rim_pins()) {
            let at = pin.vertex as usize;
            let weight = pin.stiffness / (self.step.pull * template.mass[at]);
            let force = (pin.point - fit.vertices[at].point) * weight;
            add_row(&mut rows[at][0], [weight; 4]);
            add_row(&mut rows[at][2], force.push(0.0).into());
        }
        rows
    }

    #[inline(always)]
    fn targets_of<R: Register>(&self, block: usize, rows: &[SpringRows; LANES]) -> Targets {
        let (fit, template, surface) = (self.fit, self.fit.template, self.fit.surface);
        let mut springs = Springs::<R> {
            diagonal: Vectors::from_rows(each_lane(|lane| &rows[lane][0])),
            mixed: Vectors::from_rows(each_lane(|lane| &rows[lane][1])),
            force: Vectors::from_rows(each_lane(|lane| &rows[lane][2])),
        };
        let (to, present) = (block_of(&fit.forward, block), block_of(&fit.present, block));
        let (to, here) = (each_lane(|lane| *to[lane]), block_of(&fit.vertices, block));
        let present = flags::<R>(present);
        let offset = springs.hold([here, picked(&surface.vertices, &to)], present);
        if self.step.features > 0.0 {
            let inner = flags::<R>(picked(&surface.rim, &to)).mul_neg_add(present, present);
            let weight = inner * (self.step.features / self.step.pull);
            let ours = columns::<R>(block_of(&template.features, block));
            let trust = columns::<R>(block_of(&template.trust, block));
            let theirs = columns::<R>(picked(&surface.features, &to));
            let slopes = picked(&surface.slopes, &to);
            for at in 0..4 {
                let slope = Vectors::from_rows(each_lane(|lane| &slopes[lane][at].data.0[0]));
                let wanted = ours[at] - theirs[at] + slope.dot(offset);
                let outlier = trust[at] * OUTLIER * wanted * wanted + 1.0;
                springs.draw(slope, wanted, weight * trust[at] / outlier);
            }
        }
        springs.targets(Vectors::points_of(here))
    }
}

/// One or zero in each lane.
#[inline(always)]
fn flags<R: Register>(flags: [&bool; LANES]) -> R {
    R::load(&Lanes(each_lane(|lane| f32::from(*flags[lane]))))
}

#[inline(always)]
fn columns<R: Register>(rows: [&nalgebra::Vector4<f32>; LANES]) -> [R; 4] {
    R::from_rows(each_lane(|lane| &rows[lane].data.0[0]))
}

/// Adds to each vertex's force that of a spring towards its target.
pub(super) fn add_pulls(
    targets: &[Targets],
    springs: &[Lanes],
    vertices: &[Oriented],
    forces: &mut [[f32; 4]],
) {
    let pulls = Pulls {
        targets,
        springs,
        vertices,
        forces,
    };
    pulls.dispatch();
}

struct Pulls<'a> {
    targets: &'a [Targets],
    springs: &'a [Lanes],
    vertices: &'a [Oriented],
    forces: &'a mut [[f32; 4]],
}

impl LaneKernel for Pulls<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Register>(self) {
        for (block, forces) in self
            .forces
            .as_chunks_mut::<LANES>()
            .0
            .iter_mut()
            .enumerate()
        {
            let here = Vectors::<R>::points_of(block_of(self.vertices, block));
            let Targets {
                linear: [x, y, z],
                shift,
            } = &self.targets[block];
            let target = here.in_frame([x.load(), y.load(), z.load()]) + shift.load();
            let rows = ((target - here) * R::load(&self.springs[block])).to_rows();
            (0..LANES).for_each(|lane| add_row(&mut forces[lane], rows[lane]));
        }
    }
}

#[cfg(test)]
mod tests {
    use isomush_algebra::on_each_instruction_set;
    use nalgebra::{Matrix3, Vector3};

    use super::*;
    use crate::fit::{Pin, ScanSurface, fixture};

    /// The move that balances one vertex's springs.
    fn plain_move(fit: &Fit<'_>, step: &Step, at: usize) -> Vector3<f32> {
        let (template, surface, here) = (fit.template, fit.surface, fit.vertices[at]);
        let (mut matrix, mut force) = (Matrix3::identity(), Vector3::zeros());
        let mut add = |stiffness: Matrix3<f32>, pull: Vector3<f32>| {
            (matrix, force) = (matrix + stiffness, force + pull);
        };
        let to = fit.forward[at] as usize;
        let backward = (fit.backward_pairs())
            .filter(|it| it.1 as usize == at && !fit.beyond[it.0 as usize])
            .map(|it| it.0 as usize);
        let share = BACKWARD / fit.backward.len() as f32 / template.mass[at];
        let own = (to, f32::from(fit.present[at]));
        for (to, weight) in backward.map(|it| (it, share)).chain([own]) {
            let there = surface.vertices[to];
            let tie = ASTRAY * (1.0 - there.normal.dot(&here.normal)) + FRICTION;
            let plane = PLANE * there.normal * there.normal.transpose();
            let stiffness = weight * (plane + Matrix3::identity() * tie);
            add(stiffness, stiffness * (there.point - here.point));
        }
        for pin in fit.pins.iter().filter(|pin| pin.vertex as usize == at) {
            let weight = pin.stiffness / (step.pull * template.mass[at]);
            add(
                Matrix3::identity() * weight,
                (pin.point - here.point) * weight,
            );
        }
        let wanted = template.features[at] - surface.features_at(to, here.point);
        for feature in (0..4).filter(|_| fit.present[at] && !surface.rim[to]) {
            let (slope, trust) = (
                surface.slopes[to][feature].xyz(),
                template.trust[at][feature],
            );
            let outlier = 1.0 + OUTLIER * trust * wanted[feature].powi(2);
            let weighted = slope * trust * step.features / step.pull / outlier;
            add(weighted * slope.transpose(), weighted * wanted[feature]);
        }
        matrix.try_inverse().unwrap() * force
    }

    #[test]
    fn every_instruction_set_gives_the_moves_of_a_plain_loop() {
        let (scan, template) = fixture::odd_template();
        let (mut surface, step) = (ScanSurface::new(&scan, None), Step::new(900.0, 1.5, 1));
        surface.rim.iter_mut().step_by(5).for_each(|it| *it = true);
        let mut fit = fixture::bent(&template, &surface);
        fit.rematch_stuck();
        fit.present.iter_mut().step_by(7).for_each(|it| *it = false);
        fit.beyond.iter_mut().step_by(3).for_each(|it| *it = true);
        fit.pins.push(Pin {
            vertex: template.len() as u32 - 1,
            point: Vector3::x(),
            stiffness: 1.0,
        });
        on_each_instruction_set(|| {
            for (at, [x, y, z, _]) in moves(&fit, &step).into_iter().enumerate() {
                assert!((Vector3::new(x, y, z) - plain_move(&fit, &step, at)).amax() < 1e-5);
            }
        });
        fit.pins[0].stiffness = f32::INFINITY;
        assert_eq!(moves(&fit, &step)[template.len() - 1], [0.0; 4]);
    }

    fn moves(fit: &Fit<'_>, step: &Step) -> Vec<[f32; 4]> {
        let targets = fit.targets(step);
        let (springs, mut moves) = (vec![Lanes([1.0; LANES]); targets.len()], fit.forces.clone());
        moves.fill([0.0; 4]);
        add_pulls(&targets, &springs, &fit.vertices, &mut moves);
        moves[..fit.vertices.len()].to_vec()
    }
}
