//! One pose for each patch, by min-sum belief propagation over the seams.

use isomush_algebra::{LANES, LaneKernel, Lanes, Register};
use nalgebra::{Matrix3, Vector3};

use super::Candidates;
use super::cover::Cover;
use super::poses::Pose;
use crate::fit::vectors::Vectors;

/// The poses that each patch has at a time.
pub(super) const POSES: usize = 96;
/// The cost of a gap between neighbours, for each unit of length. A patch that lies on nothing costs 2.
pub(super) const SEAM_COST: f32 = 4.0;
/// Passes over all seams, forward and backward in turn.
const SWEEPS: usize = 8;
/// A patch sends this share of its belief. All of it would count evidence again around each loop.
const REWEIGHTING: f32 = 0.4;
/// Gaps much narrower than this cost nearly the same.
const NARROW: f32 = 0.01;

/// A number for each of a patch's poses.
type Row = [Lanes; POSES / LANES];

/// The costs of all poses and pairs of poses, and what each patch believes of its own.
pub(super) struct Beliefs<'a> {
    cover: &'a Cover,
    /// For each seam, a row for each pose of its first patch.
    gaps: Vec<Row>,
    beliefs: Vec<Row>,
    /// For each seam, what it tells either of its patches.
    messages: Vec<[Row; 2]>,
}

impl<'a> Beliefs<'a> {
    pub(super) fn new(cover: &'a Cover) -> Self {
        Self {
            gaps: vec![Row::default(); cover.seams.len() * POSES],
            beliefs: Vec::new(),
            messages: Vec::new(),
            cover,
        }
    }

    /// Starts anew from [`POSES`] poses of each patch, and their own costs.
    pub(super) fn propagate(&mut self, all: &[Candidates]) {
        self.beliefs = all.iter().map(|it| row_of(|at| it.costs[at])).collect();
        self.messages = vec![Default::default(); self.cover.seams.len()];
        Propagation(self, all).dispatch();
    }

    /// The cost of each of a patch's poses, with the best poses of all the others.
    pub(super) fn of(&self, patch: usize) -> Vec<f32> {
        self.beliefs[patch]
            .iter()
            .flat_map(|lanes| lanes.0)
            .collect()
    }

    /// Fixes one patch's pose, then its neighbours' given that, and so on.
    pub(super) fn decode(&self, first: usize, pose: usize) -> Vec<usize> {
        let count = self.beliefs.len();
        let (mut beliefs, mut chosen) = (self.beliefs.clone(), vec![None; count]);
        let mut order = vec![first];
        for at in 0..count {
            if at == order.len() {
                order.extend(chosen.iter().position(Option::is_none));
            }
            let patch = order[at];
            let pose = if at == 0 {
                pose
            } else {
                cheapest(&beliefs[patch])
            };
            chosen[patch] = Some(pose);
            for &seam in &self.cover.patches[patch].seams {
                let side = usize::from(self.cover.seams[seam].patches[0] == patch);
                let other = self.cover.seams[seam].patches[side];
                if chosen[other].is_some() {
                    continue;
                }
                let gaps = match side {
                    1 => self.gaps[seam * POSES + pose],
                    _ => row_of(|theirs| self.gap(seam, [theirs, pose])),
                };
                let told = &self.messages[seam][side];
                for ((beliefs, gaps), told) in beliefs[other].iter_mut().zip(gaps).zip(told) {
                    (0..LANES).for_each(|lane| beliefs.0[lane] += gaps.0[lane] - told.0[lane]);
                }
                if !order.contains(&other) {
                    order.push(other);
                }
            }
        }
        chosen.into_iter().flatten().collect()
    }

    /// What a seam costs between one pose of each of its patches.
    pub(super) fn gap(&self, seam: usize, [first, second]: [usize; 2]) -> f32 {
        self.gaps[seam * POSES + first][second / LANES].0[second % LANES]
    }

    #[inline(always)]
    fn measure_gaps<R: Register>(&mut self, all: &[Candidates]) {
        for (seam, gaps) in self.cover.seams.iter().zip(self.gaps.chunks_mut(POSES)) {
            let [ours, theirs] = seam.patches.map(|patch| &all[patch].poses);
            let axes = Axes::of(&seam.points);
            let mut there = [[Vectors::default(); 4]; POSES / LANES];
            for (at, pose) in theirs.iter().enumerate() {
                for (lanes, image) in there[at / LANES].iter_mut().zip(axes.moved(pose)) {
                    lanes.set_lane(at % LANES, image);
                }
            }
            for (pose, row) in ours.iter().zip(gaps) {
                let mut here = [Vectors::<R>::zero(); 4];
                for (here, image) in here.iter_mut().zip(&axes.moved(pose)) {
                    *here = Vectors::splat(image);
                }
                for (gap, there) in row.iter_mut().zip(&there) {
                    let mut squares = Vectors([R::splat(NARROW * NARROW / 3.0); 3]);
                    for (here, there) in here.iter().zip(there) {
                        let apart = *here - there.load();
                        squares = apart.mul_add_each(apart, squares);
                    }
                    let [x, y, z] = squares.0;
                    *gap = ((x + y + z).sqrt() * SEAM_COST).store();
                }
            }
        }
    }

    /// Renews both messages of one seam.
    #[inline(always)]
    fn send<R: Register>(&mut self, seam: usize) {
        let (patches, old) = (self.cover.seams[seam].patches, self.messages[seam]);
        let (mut sent, most) = ([Row::default(); 2], R::splat(f32::MAX));
        for side in 0..2 {
            for block in 0..POSES / LANES {
                let share = R::load(&self.beliefs[patches[side]][block]) * REWEIGHTING;
                sent[side][block] = (share - R::load(&old[side][block])).store();
            }
        }
        let mut new = [[most.store(); POSES / LANES]; 2];
        let rows = self.gaps[seam * POSES..][..POSES].as_chunks::<LANES>().0;
        for (ours, rows) in rows.iter().enumerate() {
            let mut least = [most; LANES];
            for theirs in 0..POSES / LANES {
                let (told, mut back) = (R::load(&sent[1][theirs]), R::load(&new[1][theirs]));
                for (lane, least) in least.iter_mut().enumerate() {
                    let gap = R::load(&rows[lane][theirs]);
                    *least = least.min(gap + told);
                    back = back.min(gap + sent[0][ours].0[lane]);
                }
                new[1][theirs] = back.store();
            }
            for (new, least) in new[0][ours].0.iter_mut().zip(least) {
                *new = least.least();
            }
        }
        for side in 0..2 {
            let mut least = most;
            for lanes in &new[side] {
                least = least.min(R::load(lanes));
            }
            let least = least.least();
            for (block, belief) in self.beliefs[patches[side]].iter_mut().enumerate() {
                let message = R::load(&new[side][block]) - least;
                *belief = (R::load(belief) + message - R::load(&old[side][block])).store();
                new[side][block] = message.store();
            }
        }
        self.messages[seam] = new;
    }
}

struct Propagation<'a, 'b>(&'a mut Beliefs<'b>, &'a [Candidates]);

impl LaneKernel for Propagation<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Register>(self) {
        let Self(beliefs, all) = self;
        beliefs.measure_gaps::<R>(all);
        let seams = beliefs.cover.seams.len();
        for sweep in 0..SWEEPS {
            for at in 0..seams {
                beliefs.send::<R>(if sweep % 2 == 0 { at } else { seams - 1 - at });
            }
        }
    }
}

/// The centre of some points, and three axes that have the points' scatter. Between two poses, the
/// squared distances of these four add up to the mean of the points'.
struct Axes {
    centre: Vector3<f32>,
    axes: Matrix3<f32>,
}

impl Axes {
    fn of(points: &[Vector3<f32>]) -> Self {
        let count = points.len() as f32;
        let centre = points.iter().sum::<Vector3<f32>>() / count;
        let offsets = points.iter().map(|point| point - centre);
        let scatter: Matrix3<f32> = offsets.map(|it| it * it.transpose() / count).sum();
        // Any square root of the scatter will do. Points in a plane need a little thickness for it.
        let thickness = Matrix3::identity() * (1e-5 * scatter.trace() + 1e-20);
        let axes = (scatter + thickness).cholesky().map(|it| it.unpack());
        Self {
            axes: axes.unwrap_or_default(),
            centre,
        }
    }

    #[inline(always)]
    fn moved(&self, pose: &Pose) -> [Vector3<f32>; 4] {
        let [x, y, z] = self.axes.data.0;
        let turned = |axis: [f32; 3]| pose.turned(axis.into());
        [pose.of(self.centre), turned(x), turned(y), turned(z)]
    }
}

fn row_of(value: impl Fn(usize) -> f32) -> Row {
    let mut row = Row::default();
    (0..POSES).for_each(|at| row[at / LANES].0[at % LANES] = value(at));
    row
}

fn cheapest(row: &Row) -> usize {
    let mut best = (0, f32::INFINITY);
    for (at, &cost) in row.iter().flat_map(|lanes| &lanes.0).enumerate() {
        best = if cost < best.1 { (at, cost) } else { best };
    }
    best.0
}

#[cfg(test)]
mod tests {
    use isomush_algebra::{Matrix, on_each_instruction_set};
    use nalgebra::Rotation3;

    use super::*;
    use crate::fit::{Oriented, fixture};

    /// The beliefs after the same sweeps, one number at a time.
    fn plain_beliefs(cover: &Cover, gaps: &[Matrix], costs: &[Vec<f32>]) -> Vec<Vec<f32>> {
        let (mut beliefs, count) = (costs.to_vec(), cover.seams.len());
        let mut messages = vec![[[0.0; POSES]; 2]; count];
        for (sweep, at) in (0..SWEEPS).flat_map(|sweep| (0..count).map(move |at| (sweep, at))) {
            let seam = if sweep % 2 == 0 { at } else { count - 1 - at };
            let (patches, old) = (cover.seams[seam].patches, messages[seam]);
            let sent =
                |side: usize, at: usize| REWEIGHTING * beliefs[patches[side]][at] - old[side][at];
            let mut new = [[f32::MAX; POSES]; 2];
            for (first, second) in (0..POSES * POSES).map(|at| (at / POSES, at % POSES)) {
                let gap = gaps[seam].row(first)[second];
                new[0][first] = new[0][first].min(gap + sent(1, second));
                new[1][second] = new[1][second].min(gap + sent(0, first));
            }
            for side in 0..2 {
                let least = new[side].into_iter().fold(f32::MAX, f32::min);
                messages[seam][side] = new[side].map(|it| it - least);
                for (at, belief) in beliefs[patches[side]].iter_mut().enumerate() {
                    *belief += messages[seam][side][at] - old[side][at];
                }
            }
        }
        beliefs
    }

    #[test]
    fn every_instruction_set_gives_the_gaps_and_beliefs_of_plain_loops() {
        let scan = fixture::fox().1.scan;
        let vertices = Oriented::vertices_of(&scan.mesh);
        let cover = Cover::of((&scan, &scan.geometry()), &vertices, 1.0, 2.0, 0);
        let random = |patch: usize| Matrix::random(POSES, 7, patch as u64);
        let poses_of = |random: Matrix| -> Vec<Pose> {
            let three = |at, first| Vector3::from_row_slice(&random.row(at)[first..][..3]);
            let pose = |at| Pose {
                turn: Rotation3::new(three(at, 0)).into_inner(),
                shift: three(at, 3) * 0.1,
            };
            (0..POSES).map(pose).collect()
        };
        let patches = || (0..cover.patches.len()).map(random);
        let poses: Vec<Vec<Pose>> = patches().map(poses_of).collect();
        let costs_of = |random: Matrix| (0..POSES).map(|at| random.row(at)[6]).collect();
        let costs: Vec<Vec<f32>> = patches().map(costs_of).collect();
        let gaps_of = |seam: &crate::propose::patches::cover::Seam| {
            Matrix::from_fn(POSES, POSES, |first, second| {
                let (ours, theirs) = (
                    poses[seam.patches[0]][first],
                    poses[seam.patches[1]][second],
                );
                let apart = |&it: &Vector3<f32>| (ours.of(it) - theirs.of(it)).norm_squared();
                SEAM_COST
                    * (seam.points.iter().map(apart).sum::<f32>() / 6.0 + NARROW.powi(2)).sqrt()
            })
        };
        let gaps: Vec<Matrix> = cover.seams.iter().map(gaps_of).collect();
        let plain = plain_beliefs(&cover, &gaps, &costs);
        assert!(gaps.len() > 5);
        let all = poses
            .into_iter()
            .zip(costs)
            .map(|(poses, costs)| Candidates { poses, costs });
        let all: Vec<Candidates> = all.collect();
        on_each_instruction_set(|| {
            let mut beliefs = Beliefs::new(&cover);
            beliefs.propagate(&all);
            for (seam, gaps) in gaps.iter().enumerate() {
                assert!((beliefs.gap(seam, [9, POSES - 1]) - gaps.row(9)[POSES - 1]).abs() < 1e-4);
            }
            for (patch, plain) in plain.iter().enumerate() {
                let mut pairs = beliefs.of(patch).into_iter().zip(plain);
                assert!(pairs.all(|(found, plain)| (found - plain).abs() < 1e-3));
            }
        });
    }
}
