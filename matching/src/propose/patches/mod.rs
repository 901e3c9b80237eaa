//! Lays one surface on another as nearly rigid patches (compare Zuffi and Black, 2015).
//!
//! Spectra, geodesics and extremities all change when limbs fuse or parts are missing, but small
//! pieces of surface do not. The *source* is [`Cover`]ed with patches, so its connectivity must be
//! sound. The *target* must contain it, and is only points with normals. Each patch gets many rigid
//! [`poses`], and [`beliefs`] chooses one for each so that neighbours meet at their seams. In each
//! round, half of the poses are renewed from the neighbours' good ones.

mod beliefs;
mod cover;
mod distinct;
mod grid;
mod poses;
pub(super) mod start;

use std::f32::consts::TAU;

use beliefs::{Beliefs, POSES, SEAM_COST};
use cover::{Cover, Patch, spread_out};
use distinct::best_distinct;
use grid::ClosestPointGrid;
use isomush_algebra::order_by_halving;
use isomush_geometry::{Mesh, tangents, unit_or};
use nalgebra::{Matrix3, Rotation3, Vector3};
use poses::{Pose, settle};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::fit::Oriented;

/// The places on the target at which each patch is first tried, and its turns at each.
const FIRST_POSES: (usize, usize) = (500, 10);
/// These many of them, judged by these many points, are fitted properly.
const PROMISING: (usize, usize) = (400, 16);
/// Poses that move a patch less than this are the same.
const SAME_POSE: f32 = 0.03;
/// Good poses spread by a patch in each round, and a limb has about five of the usual width.
const ROUNDS: usize = 6;
/// Assemblies are decoded from this many patches in each round.
const FIRST_PATCHES: usize = 6;
/// The best assemblies so far, whose poses are always kept.
const BEST_KEPT: usize = 6;
/// Patches that should be far apart are charged for if they come nearer than this.
const CLASH: f32 = 0.08;
/// A landmark that is missed by a limb's length costs as much as six patches that lie on nothing.
const LANDMARK_COST: f32 = 40.0;

/// A surface that patches are laid on.
pub(crate) struct PatchTarget {
    grid: ClosestPointGrid,
    /// Evenly spread. Each is near the one before, whose cells of the grid are still in the cache.
    places: Vec<Oriented>,
}

/// A point of the source that the user has named, its patch, and where it must go.
struct Landmark {
    patch: usize,
    from: Vector3<f32>,
    to: Vector3<f32>,
}

/// One pose for each patch.
struct Assembly {
    poses: Vec<Pose>,
    cost: f32,
}

/// A mesh's vertices times `size`, with normals that are averaged over their neighbours.
fn smoothed(mesh: &Mesh, size: f32) -> Vec<Oriented> {
    let (neighbours, normals) = (mesh.vertex_neighbours(), mesh.vertex_normals());
    let around = |at: usize| neighbours.of(at).iter().map(|&it| normals[it as usize]);
    let mean = |at: usize| unit_or(around(at).sum::<Vector3<f32>>() + normals[at], Vector3::z());
    let vertices = mesh.points.iter().zip((0..).map(mean));
    vertices
        .map(|(point, normal)| Oriented::new(point * size, normal))
        .collect()
}

impl PatchTarget {
    /// Patches of a greater `width` need it less exactly.
    fn of(vertices: &[Oriented], faces: &[[u32; 3]], width: f32) -> Self {
        let places = spread_out(vertices, FIRST_POSES.0);
        let order = order_by_halving(&Oriented::keys(&places));
        Self {
            grid: ClosestPointGrid::of(vertices, faces, grid::CELL * width.powf(0.75)),
            places: order.iter().map(|&at| places[at as usize]).collect(),
        }
    }
}

/// A pose for each patch: the cheapest assembly that is found.
fn assemble(
    cover: &Cover,
    target: &PatchTarget,
    landmarks: &[Landmark],
    width: f32,
    seed: u64,
) -> Vec<Pose> {
    let rounds = (ROUNDS as f32 / width) as usize;
    let mut search = Search {
        random: Pcg32::seed_from_u64(seed),
        beliefs: Beliefs::new(cover),
        cover,
        target,
        landmarks,
    };
    let each = || 0..cover.patches.len();
    let mut poses: Vec<Vec<Pose>> = each().map(|patch| search.first_poses(patch)).collect();
    let mut found: Vec<Assembly> = Vec::new();
    for round in 0..=rounds {
        let costs: Vec<_> = each()
            .map(|at| search.costs(at, &mut poses[at], 0))
            .collect();
        search.beliefs.propagate(&poses, &costs);
        found.truncate(1);
        found.extend(search.assemblies(&poses, &costs));
        found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        if round == rounds {
            break;
        }
        let keep = |at: usize| {
            let (beliefs, points) = (search.beliefs.of(at), &cover.patches[at].points);
            let likely = best_distinct(&poses[at], points, &beliefs, (POSES / 2, SAME_POSE));
            let best = found.iter().take(BEST_KEPT).map(|it| it.poses[at]);
            filled(
                best.chain(likely.into_iter().map(|it| poses[at][it])),
                POSES / 2,
            )
        };
        let kept: Vec<Vec<Pose>> = each().map(keep).collect();
        poses = each()
            .map(|at| [&kept[at][..], &search.proposals(at, &kept)].concat())
            .collect();
    }
    found.swap_remove(0).poses
}

struct Search<'a> {
    cover: &'a Cover,
    target: &'a PatchTarget,
    landmarks: &'a [Landmark],
    beliefs: Beliefs<'a>,
    random: Pcg32,
}

impl Search<'_> {
    /// The best of a patch's poses all over the target.
    fn first_poses(&mut self, at: usize) -> Vec<Pose> {
        let Patch { centre, points, .. } = &self.cover.patches[at];
        let (back, phase) = (
            frame(centre.normal).transpose(),
            self.random.random::<f32>(),
        );
        let spin = |turn: usize| {
            let angle = TAU * (turn as f32 + phase) / FIRST_POSES.1 as f32;
            Rotation3::from_axis_angle(&Vector3::z_axis(), angle) * back
        };
        let spins: Vec<Matrix3<f32>> = (0..FIRST_POSES.1).map(spin).collect();
        let at_place = |place: &Oriented| {
            let (frame, to) = (frame(place.normal), place.point);
            spins
                .iter()
                .map(move |spin| Pose::taking(frame * spin, centre.point, to))
        };
        let mut poses: Vec<Pose> = self.target.places.iter().flat_map(at_place).collect();
        let mut costs = settle(&self.target.grid, &mut poses, &points[..PROMISING.1], 1);
        self.add_landmarks(at, &poses, &mut costs);
        let mut order: Vec<usize> = (0..poses.len()).collect();
        order.select_nth_unstable_by(PROMISING.0 - 1, |&a, &b| {
            costs[a].total_cmp(&costs[b]).then(a.cmp(&b))
        });
        order[..PROMISING.0].sort_unstable();
        let mut poses: Vec<Pose> = order[..PROMISING.0].iter().map(|&it| poses[it]).collect();
        let costs = self.costs(at, &mut poses, 3);
        let best = best_distinct(&poses, points, &costs, (POSES, SAME_POSE));
        filled(best.into_iter().map(|it| poses[it]), POSES)
    }

    /// Good poses of a patch's neighbours, bent at random about the seam.
    fn proposals(&mut self, at: usize, kept: &[Vec<Pose>]) -> Vec<Pose> {
        let (patch, random) = (&self.cover.patches[at], &mut self.random);
        if patch.seams.is_empty() {
            return kept[at].clone();
        }
        let propose = |_| {
            let seam = &self.cover.seams[patch.seams[random.random_range(0..patch.seams.len())]];
            let theirs = &kept[seam.patches[0] + seam.patches[1] - at];
            let pose = theirs[(theirs.len() as f32 * random.random::<f32>().powi(2)) as usize];
            let hinge = seam.points.iter().sum::<Vector3<f32>>() / seam.points.len() as f32;
            // From a neighbour on the same bone to one across a joint, in radians.
            let most = [0.1, 0.7, 1.4][random.random_range(0..3)];
            let bend = Vector3::from_fn(|_, _| random.random_range(-most..most));
            let (turn, held) = (
                pose.turn * Rotation3::new(bend).into_inner(),
                pose.of(hinge),
            );
            (Pose::taking(turn, hinge, held), (hinge, held))
        };
        let count = POSES * 3 / 2;
        let (mut poses, hinges): (Vec<_>, Vec<_>) = (0..count).map(propose).unzip();
        let mut costs = self.costs(at, &mut poses, 3);
        for ((cost, pose), (hinge, held)) in costs.iter_mut().zip(&poses).zip(hinges) {
            *cost += SEAM_COST * pose.of(hinge).metric_distance(&held);
        }
        let best = best_distinct(&poses, &patch.points, &costs, (POSES / 2, 0.7 * SAME_POSE));
        filled(best.into_iter().map(|it| poses[it]), POSES / 2)
    }

    /// What each pose of a patch costs by itself, after some steps towards the target.
    fn costs(&self, at: usize, poses: &mut [Pose], steps: usize) -> Vec<f32> {
        let patch = &self.cover.patches[at];
        let mut costs = settle(&self.target.grid, poses, &patch.points, steps);
        costs.iter_mut().for_each(|cost| *cost *= patch.weight);
        self.add_landmarks(at, poses, &mut costs);
        costs
    }

    fn add_landmarks(&self, at: usize, poses: &[Pose], costs: &mut [f32]) {
        for landmark in self.landmarks.iter().filter(|it| it.patch == at) {
            for (cost, pose) in costs.iter_mut().zip(poses) {
                *cost += LANDMARK_COST * pose.of(landmark.from).metric_distance(&landmark.to);
            }
        }
    }

    /// Those that follow from the few best, and very different, poses of some patches.
    fn assemblies(&mut self, poses: &[Vec<Pose>], costs: &[Vec<f32>]) -> Vec<Assembly> {
        let mut found = Vec::new();
        for _ in 0..FIRST_PATCHES {
            let first = self.random.random_range(0..poses.len());
            let (beliefs, points) = (self.beliefs.of(first), &self.cover.patches[first].points);
            for pose in best_distinct(&poses[first], points, &beliefs, (3, 4.0 * SAME_POSE)) {
                let chosen = self.beliefs.decode(first, pose);
                let own = costs.iter().zip(&chosen).map(|(costs, &it)| costs[it]);
                let seams = self.cover.seams.iter().enumerate();
                let gaps =
                    seams.map(|(at, it)| self.beliefs.gap(at, it.patches.map(|it| chosen[it])));
                let poses: Vec<Pose> = poses
                    .iter()
                    .zip(&chosen)
                    .map(|(all, &it)| all[it])
                    .collect();
                found.push(Assembly {
                    cost: own.chain(gaps).sum::<f32>() + self.clashes(&poses),
                    poses,
                });
            }
        }
        found
    }

    /// The charge for distant patches that lie on one spot, as when both legs are laid on one.
    fn clashes(&self, poses: &[Pose]) -> f32 {
        let patches = &self.cover.patches;
        let centres = (patches.iter().zip(poses)).map(|(it, pose)| pose.of_oriented(&it.centre));
        let (centres, mut sum): (Vec<Oriented>, f32) = (centres.collect(), 0.0);
        for (patch, here) in patches.iter().zip(&centres) {
            for (_, there) in patch.is_far.iter().zip(&centres).filter(|(far, _)| **far) {
                let closeness = (1.0 - here.point.metric_distance(&there.point) / CLASH).max(0.0);
                sum += closeness * (0.5 + 0.5 * here.normal.dot(&there.normal));
            }
        }
        sum
    }
}

/// Exactly `count` poses: the first ones, repeated if there are too few.
fn filled(poses: impl Iterator<Item = Pose> + Clone, count: usize) -> Vec<Pose> {
    poses.cycle().take(count).collect()
}

/// A rotation that takes z to a unit normal.
fn frame(normal: Vector3<f32>) -> Matrix3<f32> {
    let [x, _] = tangents(normal);
    Matrix3::from_columns(&[x, normal.cross(&x), normal])
}
