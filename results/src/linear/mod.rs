//! Whether groups of scans differ in shape, and where.

mod permutation;
mod table;
mod vertex_tests;

use isomush_algebra::dot;

use crate::error::Result;
use crate::model::{Model, points};
pub use table::Groups;
use vertex_tests::Moments;

/// A vertex counts as different below this q.
pub(crate) const FALSE_DISCOVERY_RATE: f32 = 0.05;

/// The scans of one group that are in a model.
pub(crate) struct Group {
    pub(crate) name: String,
    /// Positions among the matched scans, ascending.
    pub(crate) members: Vec<usize>,
    /// Their mean, less the model's.
    pub(crate) offset: Vec<f32>,
    moments: Vec<Moments>,
}

/// How two groups differ.
pub(crate) struct Difference {
    /// The Procrustes distance of their means: the root-mean-square of `distances`.
    pub(crate) distance: f32,
    /// The share of regroupings whose means are at least as far apart.
    pub(crate) p: f64,
    /// Between the means at each vertex, in the model's units.
    pub(crate) distances: Vec<f32>,
    /// For each vertex, the least false discovery rate at which it differs.
    pub(crate) q: Vec<f32>,
}

impl Group {
    /// Every group that has a scan in the model, in order of name. There are at least two.
    pub(crate) fn all(groups: &Groups, model: &mut Model) -> Result<Vec<Self>> {
        let lists = groups.among(&model.members)?.into_iter();
        (lists.map(|(name, members)| Self::of(name, members, model))).collect()
    }

    fn of(name: String, members: Vec<usize>, model: &mut Model) -> Result<Self> {
        let mut sum = vec![0.0; model.mean.len()];
        let mut moments = vec![Moments::default(); sum.len() / 3];
        for &at in &members {
            let (offset, shares) = (model.offset(at)?, model.own_shares(at)?);
            (sum.iter_mut().zip(&offset)).for_each(|(sum, &it)| *sum += f64::from(it));
            for (vertex, point) in points(&offset).enumerate() {
                // What the model has filled in is no evidence.
                if shares.as_ref().is_none_or(|it| it[vertex] >= 1.0) {
                    moments[vertex].add(point.cast());
                }
            }
        }
        let mean = sum.iter().map(|sum| (sum / members.len() as f64) as f32);
        Ok(Self {
            name,
            offset: mean.collect(),
            members,
            moments,
        })
    }

    /// The same `seed` gives the same p.
    pub(crate) fn against(&self, other: &Self, model: &mut Model, seed: u64) -> Result<Difference> {
        let steps = self.offset.iter().zip(&other.offset);
        let steps: Vec<f32> = steps.map(|(a, b)| b - a).collect();
        let distances: Vec<f32> = points(&steps).map(|step| step.norm()).collect();
        let scans = [&self.members[..], &other.members].concat();
        let sizes = [self.members.len(), other.members.len()];
        Ok(Difference {
            distance: (dot(&steps, &steps) / distances.len() as f32).sqrt(),
            p: permutation::p_value(sizes, seed, |row| model.offset(scans[row]))?,
            q: vertex_tests::q_values(&self.moments, &other.moments),
            distances,
        })
    }
}

/// Each unordered pair once, in order.
pub(crate) fn pairs<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    let with_later = move |(at, a)| items[at + 1..].iter().map(move |b| (a, b));
    items.iter().enumerate().flat_map(with_later)
}
