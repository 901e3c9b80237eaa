//! The local step of as-rigid-as-possible deformation (Sorkine and Alexa, 2007), eight vertices at
//! a time.

use std::ops::Range;

use isomush_algebra::{LANES, LaneKernel, Lanes, Register};
use nalgebra::Matrix3;

use super::{Oriented, RestShape};
use crate::fit::vectors::{Vectors, add_row, each_lane, picked};

/// Vertices are sorted by their number of spokes within runs of this many, so that those of a block
/// have about as many as each other, and still lie near each other.
const RUN: usize = 16 * LANES;

/// The columns of a rotation in each lane.
pub(super) type Frames<R = Lanes> = [Vectors<R>; 3];

/// A template's spokes, in blocks of eight vertices.
#[derive(Clone)]
pub(super) struct Rigidity {
    blocks: Vec<Block>,
    spokes: Vec<Spokes>,
    /// For each vertex, its block times eight plus its lane.
    slots: Vec<u32>,
}

#[derive(Clone)]
struct Block {
    /// The last block is filled up with vertex 0, without spokes.
    vertices: [u32; LANES],
    spokes: Range<usize>,
}

/// One spoke of each vertex of a block. A vertex that has no more has one without weight.
#[derive(Clone, Copy, Default)]
struct Spokes {
    to: [u32; LANES],
    weight: Lanes,
    /// The edge at rest, times the weight.
    rest: Vectors,
}

impl Rigidity {
    pub(super) fn of(rest: &RestShape) -> Self {
        let mut order: Vec<u32> = (0..rest.len() as u32).collect();
        for run in order.chunks_mut(RUN) {
            run.sort_by_key(|&vertex| rest.spokes_of(vertex as usize).len());
        }
        let (mut blocks, mut spokes, mut slots) = (Vec::new(), Vec::new(), vec![0; rest.len()]);
        for members in order.chunks(LANES) {
            let (start, vertices) = (spokes.len(), each_lane(|it| *members.get(it).unwrap_or(&0)));
            for (lane, &vertex) in members.iter().enumerate() {
                slots[vertex as usize] = (blocks.len() * LANES + lane) as u32;
                for (at, spoke) in (start..).zip(rest.spokes_of(vertex as usize)) {
                    if at == spokes.len() {
                        spokes.push(Spokes {
                            to: vertices,
                            ..Spokes::default()
                        });
                    }
                    let row = &mut spokes[at];
                    (row.to[lane], row.weight.0[lane]) = (spoke.to, spoke.weight);
                    row.rest.set_lane(lane, spoke.rest * spoke.weight);
                }
            }
            let spokes = start..spokes.len();
            blocks.push(Block { vertices, spokes });
        }
        Self {
            blocks,
            spokes,
            slots,
        }
    }

    /// Gives each vertex the rotation that best takes its rest edges to its present ones, the normal
    /// that goes with it, and the force with which the edges then pull at it.
    pub(super) fn turn_frames(
        &self,
        vertices: &mut [Oriented],
        frames: &mut Vec<Frames>,
        forces: &mut Vec<[f32; 4]>,
    ) {
        frames.resize(self.blocks.len(), Frames::default());
        forces.clear();
        forces.resize(self.blocks.len() * LANES, [0.0; 4]);
        let turn = Turn {
            rigidity: self,
            vertices,
            frames,
            forces,
        };
        turn.dispatch();
        for (vertex, &slot) in vertices.iter_mut().zip(&self.slots) {
            vertex.normal = frames[slot as usize / LANES][2].lane(slot as usize % LANES);
        }
    }

    /// One vertex's rotation, among the `frames` of [`Self::turn_frames`].
    #[inline]
    pub(super) fn frame(&self, frames: &[Frames], vertex: usize) -> Matrix3<f32> {
        let slot = self.slots[vertex] as usize;
        let ([x, y, z], lane) = (&frames[slot / LANES], slot % LANES);
        let column = |it: &Vectors| <[f32; 3]>::from(it.lane(lane));
        [column(x), column(y), column(z)].into()
    }
}

struct Turn<'a> {
    rigidity: &'a Rigidity,
    vertices: &'a [Oriented],
    frames: &'a mut [Frames],
    forces: &'a mut [[f32; 4]],
}

impl LaneKernel for Turn<'_> {
    type Output = ();

    /// In three passes, so that one block's rotations need not wait for those of the one before.
    #[inline(always)]
    fn run<R: Register>(self) {
        let Rigidity { blocks, spokes, .. } = self.rigidity;
        let mut stretches = vec![Vectors::default(); blocks.len()];
        for ((block, frames), stretch) in blocks.iter().zip(&mut *self.frames).zip(&mut stretches) {
            let here = Vectors::<R>::points_of(picked(self.vertices, &block.vertices));
            // Σ w·e·rᵀ, over the edges e and what they are at rest, r; and Σ w·e.
            let [mut a, mut b, mut c, mut sum] = [Vectors::zero(); 4];
            for spoke in &spokes[block.spokes.clone()] {
                let edge = here - Vectors::points_of(picked(self.vertices, &spoke.to));
                let [x, y, z] = spoke.rest.load().0;
                (a, b, c) = (edge.mul_add(x, a), edge.mul_add(y, b), edge.mul_add(z, c));
                sum = edge.mul_add(R::load(&spoke.weight), sum);
            }
            (*frames, *stretch) = ([a.store(), b.store(), c.store()], sum.store());
        }
        for frames in &mut *self.frames {
            let [x, y, z] =
                best_rotations::<R>([frames[0].load(), frames[1].load(), frames[2].load()]);
            *frames = [x.store(), y.store(), z.store()];
        }
        for ((block, [x, y, z]), stretch) in blocks.iter().zip(&*self.frames).zip(&stretches) {
            let (half, mut own) = (R::splat(-0.5), Vectors::zero() - stretch.load());
            let halved = [x.load() * half, y.load() * half, z.load() * half];
            for spoke in &spokes[block.spokes.clone()] {
                let on_other = spoke.rest.load().in_frame(halved);
                own = own - on_other;
                add_at(self.forces, &spoke.to, on_other);
            }
            add_at(self.forces, &block.vertices, own);
        }
    }
}

#[inline(always)]
fn add_at<R: Register>(sums: &mut [[f32; 4]], at: &[u32; LANES], terms: Vectors<R>) {
    let rows = terms.to_rows();
    for lane in 0..LANES {
        add_row(&mut sums[at[lane] as usize], rows[lane]);
    }
}

/// The rotations that best take rest edges r to edges e, given the columns of Σ w·e·rᵀ. A collapsed
/// ring gives zero, and then exerts no force.
///
/// The rest edges are in a frame whose z is the normal, so they nearly lie in the xy plane. That
/// part has a closed form, and one Newton step accounts for the rest.
#[inline(always)]
fn best_rotations<R: Register>([a, b, c]: Frames<R>) -> Frames<R> {
    let one = R::splat(1.0);
    // Covariances are of the order of a face's area, so their products need scaling up.
    let z = (a * R::splat(1e8)).cross(b).unit();
    let x = (a + b.cross(z)).unit();
    let y = z.cross(x);
    // In the frame so far the covariance has a symmetric 2 × 2 block above zeros, and a third
    // column. The turn about z is already best; solve for those about x and y.
    let (xx, xy, yy) = (x.dot(a), x.dot(b), y.dot(b));
    let (xz, yz, zz) = (x.dot(c), y.dot(c), z.dot(c).max(R::splat(0.0)));
    let (p, q) = (yy + zz, xx + zz);
    let scale = one / (p * q - xy * xy).max(R::splat(1e-30));
    let about_x = ((xy * xz - q * yz) * scale).max(one * -1.0).min(one);
    let about_y = ((p * xz - xy * yz) * scale).max(one * -1.0).min(one);
    let normal = (z + x * about_y - y * about_x).unit();
    // The shortest turn from z to the new normal, applied to x.
    let first = x - (normal + z) * (x.dot(normal) / (z.dot(normal) + 1.0));
    [first, normal.cross(first), normal]
}

#[cfg(test)]
mod tests {
    use isomush_algebra::on_each_instruction_set;
    use isomush_geometry::closest_rotation;
    use nalgebra::Vector3;

    use super::*;
    use crate::fit::{ScanSurface, fixture};

    #[test]
    fn every_instruction_set_gives_the_rotations_and_forces_of_a_plain_loop() {
        let (scan, template) = fixture::odd_template();
        let surface = ScanSurface::new(&scan, None);
        on_each_instruction_set(|| {
            let fit = fixture::bent(&template, &surface);
            let mut covariances = vec![Matrix3::zeros(); template.len()];
            let mut forces = vec![Vector3::zeros(); template.len()];
            for spoke in &template.spokes {
                let (from, to) = (spoke.from as usize, spoke.to as usize);
                let edge = fit.vertices[from].point - fit.vertices[to].point;
                covariances[from] += spoke.weight * edge * spoke.rest.transpose();
                let half = 0.5 * spoke.weight * (fit.frame(from) * spoke.rest - edge);
                forces[from] += half;
                forces[to] -= half;
            }
            let mut misses = Vec::new();
            for (at, (covariance, force)) in covariances.iter().zip(forces).enumerate() {
                let [x, y, z, _] = fit.forces[at];
                assert!((Vector3::new(x, y, z) - force).amax() < 1e-6);
                assert_eq!(fit.vertices[at].normal, fit.frame(at).column(2));
                let best = closest_rotation(&covariance.cast());
                misses.push((fit.frame(at) - best.matrix()).amax());
            }
            // One Newton step is not enough for the tip of a cone.
            misses.sort_by(f32::total_cmp);
            assert!(misses[misses.len() * 9 / 10] < 0.01, "{misses:?}");
        });
    }

    #[test]
    fn a_collapsed_ring_has_no_rotation() {
        let (_, template) = fixture::odd_template();
        let (mut frames, mut forces) = (Vec::new(), Vec::new());
        let mut collapsed = vec![Oriented::default(); template.len()];
        (template.rigidity).turn_frames(&mut collapsed, &mut frames, &mut forces);
        assert!(frames[0].iter().all(|it| it.lane(0) == Vector3::zeros()));
        assert!(forces.iter().all(|&it| it == [0.0; 4]));
    }
}
