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
use cover::{Cover, Patch};
use distinct::best_distinct;
use grid::ClosestPointGrid;
use isomush_algebra::order_by_halving;
use isomush_geometry::{tangents, unit_or};
use isomush_reduce::quantile;
use nalgebra::{Matrix3, Rotation3, Vector3};
use poses::{Pose, settle};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg32;

use crate::Scan;
use crate::fit::Oriented;
use crate::scan::Geometry;

/// The places on the target at which each patch is first tried, and its turns at each.
const FIRST_POSES: (usize, usize) = (500, 10);
/// Those are filtered twice. Each time: the points that they are judged by, their steps before that, and
/// the share that goes on.
const FILTERS: [(usize, &[usize], f32); 2] = [(8, &[], 0.3), (16, &[16], 0.2)];
/// The points of each step that a promising pose then takes. The early ones need few.
const STEPS: [usize; 3] = [12, 20, cover::POINTS];
/// The poses that a patch is offered in each round.
const PROPOSALS: usize = 128;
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
    /// Their positions among the patches' [`Candidates`].
    chosen: Vec<usize>,
    cost: f32,
}

/// A scan's vertices times `size`, with normals that are averaged over their neighbours.
fn smoothed((scan, geometry): (&Scan, &Geometry), size: f32) -> Vec<Oriented> {
    let (normals, side) = (&geometry.normals, scan.side().xyz());
    let vertex = |(at, point): (usize, &Vector3<f32>)| {
        let around = geometry.neighbours.of(at).iter();
        let sum = around.fold(normals[at], |sum, &it| sum + normals[it as usize]);
        Oriented::new(
            point * size,
            unit_or(sum.component_mul(&side), Vector3::z()),
        )
    };
    scan.mesh.points.iter().enumerate().map(vertex).collect()
}

impl PatchTarget {
    /// Patches of a greater `width` need it less exactly.
    fn of(target: (&Scan, &Geometry), size: f32, width: f32) -> Self {
        let (scan, vertices) = (target.0, smoothed(target, size));
        let count = (FIRST_POSES.0 as f32 / width.sqrt()) as usize;
        let samples = scan.samples.iter().cycle().take(count);
        let places: Vec<Oriented> = samples.map(|it| vertices[it.at()]).collect();
        let order = order_by_halving(&Oriented::keys(&places));
        Self {
            grid: ClosestPointGrid::of(&vertices, &scan.mesh.faces, grid::CELL * width.sqrt()),
            places: order.iter().map(|&at| places[at as usize]).collect(),
        }
    }
}

/// Some poses of one patch, each with what it costs by itself.
#[derive(Default)]
struct Candidates {
    poses: Vec<Pose>,
    costs: Vec<f32>,
}

impl Candidates {
    /// Exactly `count` of them: the first `chosen`, repeated if there are too few.
    fn filled(&self, chosen: &[usize], count: usize) -> Self {
        let chosen = chosen.iter().cycle().take(count);
        let (poses, costs) = chosen.map(|&it| (self.poses[it], self.costs[it])).unzip();
        Self { poses, costs }
    }

    /// Drops all but the cheapest `share`. These keep their order, in which neighbours share the cache.
    fn keep_cheapest(&mut self, share: f32) {
        let limit = quantile(self.costs.iter().copied(), share);
        let mut is_kept = self
            .costs
            .iter()
            .map(|&it| limit.is_none_or(|limit| it <= limit));
        self.poses.retain(|_| is_kept.next() == Some(true));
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
    let mut all: Vec<Candidates> = each().map(|patch| search.first_poses(patch)).collect();
    let mut found: Vec<Assembly> = Vec::new();
    for round in 0..=rounds {
        search.beliefs.propagate(&all);
        found.extend(search.assemblies(&all));
        found.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        found.truncate(BEST_KEPT);
        if round == rounds {
            break;
        }
        let keep = |at: usize| {
            let (beliefs, points) = (search.beliefs.of(at), &cover.patches[at].points);
            let likely = best_distinct(&all[at].poses, points, &beliefs, (POSES / 2, SAME_POSE));
            let best = found.iter().map(|it| it.chosen[at]);
            all[at].filled(&Vec::from_iter(best.chain(likely)), POSES / 2)
        };
        let kept: Vec<Candidates> = each().map(keep).collect();
        let joined = |(at, own): (usize, &Candidates)| {
            let new = search.proposals(at, &kept);
            Candidates {
                poses: [&own.poses[..], &new.poses].concat(),
                costs: [&own.costs[..], &new.costs].concat(),
            }
        };
        all = kept.iter().enumerate().map(joined).collect();
        // The best one's poses now come first.
        found.truncate(1);
        found[0].chosen.fill(0);
    }
    each()
        .map(|at| all[at].poses[found[0].chosen[at]])
        .collect()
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
    fn first_poses(&mut self, at: usize) -> Candidates {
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
        let mut found = Candidates::default();
        found.poses.reserve(self.target.places.len() * spins.len());
        self.target
            .places
            .iter()
            .for_each(|it| found.poses.extend(at_place(it)));
        for (count, steps, share) in FILTERS {
            found.costs = settle(&self.target.grid, &mut found.poses, &points[..count], steps);
            self.add_landmarks(at, &mut found);
            found.keep_cheapest(share);
        }
        let found = self.settled(at, found.poses);
        found.filled(
            &best_distinct(&found.poses, points, &found.costs, (POSES, SAME_POSE)),
            POSES,
        )
    }

    /// Good poses of a patch's neighbours, bent at random about the seam.
    fn proposals(&mut self, at: usize, kept: &[Candidates]) -> Candidates {
        let (patch, random) = (&self.cover.patches[at], &mut self.random);
        if patch.seams.is_empty() {
            return kept[at].filled(&Vec::from_iter(0..POSES / 2), POSES / 2);
        }
        let propose = |_| {
            let seam = &self.cover.seams[patch.seams[random.random_range(0..patch.seams.len())]];
            let theirs = &kept[seam.patches[0] + seam.patches[1] - at].poses;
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
        let (poses, hinges): (Vec<_>, Vec<_>) = (0..PROPOSALS).map(propose).unzip();
        let found = self.settled(at, poses);
        let with_gap = |((cost, pose), (hinge, held)): ((&f32, &Pose), (_, Vector3<f32>))| {
            cost + SEAM_COST * pose.of(hinge).metric_distance(&held)
        };
        let costs = Vec::from_iter(
            found
                .costs
                .iter()
                .zip(&found.poses)
                .zip(hinges)
                .map(with_gap),
        );
        let best = best_distinct(
            &found.poses,
            &patch.points,
            &costs,
            (POSES / 2, 0.7 * SAME_POSE),
        );
        found.filled(&best, POSES / 2)
    }

    /// Some poses of a patch, after their steps towards the target.
    fn settled(&self, at: usize, mut poses: Vec<Pose>) -> Candidates {
        let patch = &self.cover.patches[at];
        let mut costs = settle(&self.target.grid, &mut poses, &patch.points, &STEPS);
        costs.iter_mut().for_each(|cost| *cost *= patch.weight);
        let mut found = Candidates { poses, costs };
        self.add_landmarks(at, &mut found);
        found
    }

    fn add_landmarks(&self, at: usize, found: &mut Candidates) {
        for landmark in self.landmarks.iter().filter(|it| it.patch == at) {
            for (cost, pose) in found.costs.iter_mut().zip(&found.poses) {
                *cost += LANDMARK_COST * pose.of(landmark.from).metric_distance(&landmark.to);
            }
        }
    }

    /// Those that follow from the few best, and very different, poses of some patches.
    fn assemblies(&mut self, all: &[Candidates]) -> Vec<Assembly> {
        let mut found = Vec::new();
        for _ in 0..FIRST_PATCHES {
            let first = self.random.random_range(0..all.len());
            let (beliefs, points) = (self.beliefs.of(first), &self.cover.patches[first].points);
            for pose in best_distinct(&all[first].poses, points, &beliefs, (3, 4.0 * SAME_POSE)) {
                let chosen = self.beliefs.decode(first, pose);
                let own = all.iter().zip(&chosen).map(|(of, &it)| of.costs[it]);
                let seams = self.cover.seams.iter().enumerate();
                let gaps =
                    seams.map(|(at, it)| self.beliefs.gap(at, it.patches.map(|it| chosen[it])));
                let poses = all.iter().zip(&chosen).map(|(of, &it)| &of.poses[it]);
                let cost = own.chain(gaps).sum::<f32>() + self.clashes(poses);
                found.push(Assembly { chosen, cost });
            }
        }
        found
    }

    /// The charge for distant patches that lie on one spot, as when both legs are laid on one.
    fn clashes<'p>(&self, poses: impl Iterator<Item = &'p Pose>) -> f32 {
        let patches = &self.cover.patches;
        let centres = (patches.iter().zip(poses)).map(|(it, pose)| pose.of_oriented(&it.centre));
        let (centres, mut sum): (Vec<Oriented>, f32) = (centres.collect(), 0.0);
        for (at, (patch, here)) in patches.iter().zip(&centres).enumerate() {
            for (&is_far, there) in patch.is_far.iter().zip(&centres[..at]) {
                let apart = (here.point - there.point).norm_squared();
                if apart < CLASH * CLASH && is_far {
                    sum += (1.0 - apart.sqrt() / CLASH) * (1.0 + here.normal.dot(&there.normal));
                }
            }
        }
        sum
    }
}

/// A rotation that takes z to a unit normal.
fn frame(normal: Vector3<f32>) -> Matrix3<f32> {
    let [x, _] = tangents(normal);
    Matrix3::from_columns(&[x, normal.cross(&x), normal])
}
