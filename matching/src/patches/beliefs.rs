//! One pose for each patch, by min-sum belief propagation over the seams.

use isomush_algebra::{LANES, Lanes, vectorised};

use super::cover::Cover;
use super::poses::Pose;

/// The poses that each patch has at a time.
pub(super) const POSES: usize = 128;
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
    pub(super) fn propagate(&mut self, poses: &[Vec<Pose>], costs: &[Vec<f32>]) {
        self.beliefs = costs.iter().map(|costs| row_of(|at| costs[at])).collect();
        self.messages = vec![Default::default(); self.cover.seams.len()];
        vectorised(
            #[inline(always)]
            || {
                self.measure_gaps(poses);
                let seams = self.cover.seams.len();
                for (sweep, at) in
                    (0..SWEEPS).flat_map(|sweep| (0..seams).map(move |at| (sweep, at)))
                {
                    self.send(if sweep % 2 == 0 { at } else { seams - 1 - at });
                }
            },
        );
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
                for (block, belief) in beliefs[other].iter_mut().enumerate() {
                    *belief += gaps[block] - self.messages[seam][side][block];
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
    fn measure_gaps(&mut self, poses: &[Vec<Pose>]) {
        for (seam, gaps) in self.cover.seams.iter().zip(self.gaps.chunks_mut(POSES)) {
            let [ours, theirs] = seam.patches.map(|patch| &poses[patch]);
            let mut there = [[Lanes::default(); 18]; POSES / LANES];
            for (at, pose) in theirs.iter().enumerate() {
                let image = seam.points.map(|point| <[f32; 3]>::from(pose.of(point)));
                for (lanes, &value) in there[at / LANES].iter_mut().zip(image.as_flattened()) {
                    lanes.0[at % LANES] = value;
                }
            }
            for (pose, row) in ours.iter().zip(gaps) {
                let here = seam.points.map(|point| <[f32; 3]>::from(pose.of(point)));
                for (gap, there) in row.iter_mut().zip(&there) {
                    let mut squares = [Lanes::splat(0.0); 3];
                    for at in 0..18 {
                        let apart = there[at] - here[at / 3][at % 3];
                        squares[at % 3] += apart * apart;
                    }
                    let mean = (squares[0] + squares[1] + squares[2]) * (1.0 / 6.0);
                    *gap = (mean + NARROW * NARROW).sqrt() * SEAM_COST;
                }
            }
        }
    }

    /// Renews both messages of one seam.
    #[inline(always)]
    fn send(&mut self, seam: usize) {
        let (patches, old) = (self.cover.seams[seam].patches, self.messages[seam]);
        let mut sent = [Row::default(); 2];
        for side in 0..2 {
            for block in 0..POSES / LANES {
                sent[side][block] =
                    self.beliefs[patches[side]][block] * REWEIGHTING - old[side][block];
            }
        }
        let mut new = [[Lanes::splat(f32::MAX); POSES / LANES]; 2];
        for (pose, gaps) in self.gaps[seam * POSES..][..POSES].iter().enumerate() {
            let (own, mut least) = (
                sent[0][pose / LANES].0[pose % LANES],
                Lanes::splat(f32::MAX),
            );
            for (block, &gap) in gaps.iter().enumerate() {
                least = least.min(gap + sent[1][block]);
                new[1][block] = new[1][block].min(gap + own);
            }
            new[0][pose / LANES].0[pose % LANES] = least.least();
        }
        for side in 0..2 {
            let least = new[side]
                .iter()
                .fold(new[side][0], |a, &b| a.min(b))
                .least();
            for block in 0..POSES / LANES {
                new[side][block] = new[side][block] - least;
                self.beliefs[patches[side]][block] += new[side][block] - old[side][block];
            }
        }
        self.messages[seam] = new;
    }
}

fn row_of(value: impl Fn(usize) -> f32) -> Row {
    std::array::from_fn(|block| Lanes::from_fn(|lane| value(block * LANES + lane)))
}

fn cheapest(row: &Row) -> usize {
    let least = row.iter().fold(row[0], |a, &b| a.min(b)).least();
    (row.iter()
        .flat_map(|lanes| lanes.0)
        .position(|it| it == least))
    .unwrap_or(0)
}
