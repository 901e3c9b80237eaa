//! Scans that seem to be of one subject, though the study counts them as independent.

use crate::error::Result;
use crate::model::Model;
use crate::stream::evenly;
use crate::{Collection, some_of};

/// Shapes are compared at this many vertices, and this many of them with all the others.
const VERTICES: usize = 64;
const ASKED: usize = 200;
/// A scan has a look-alike if its nearest is nearer than this share of the distance to its fifth nearest.
const ALIKE: (f32, usize) = (0.45, 5);
/// Fewer than this share of the scans are alike by chance, or are copies, of which `status` warns.
const MANY: f32 = 0.3;

pub(super) fn warn_of_look_alikes(
    collection: &Collection,
    model: &mut Model,
    scans: &[usize],
) -> Result<()> {
    let sketch = |&at: &usize| {
        let offset = model.offset(at)?;
        let vertices = evenly(VERTICES, offset.len() / 3);
        Ok(vertices
            .flat_map(|it| offset[3 * it..][..3].to_vec())
            .collect())
    };
    let sketches: Vec<Vec<f32>> = scans.iter().map(sketch).collect::<Result<_>>()?;
    let alike = |own: usize| {
        let apart = |other: usize| {
            let steps = sketches[own].iter().zip(&sketches[other]);
            (
                steps.map(|(a, b)| (a - b).powi(2)).sum::<f32>().sqrt(),
                other,
            )
        };
        let mut others = Vec::from_iter((0..scans.len()).filter(|&it| it != own).map(apart));
        others.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (nearest, further) = (others.first()?, others.get(ALIKE.1 - 1).or(others.last())?);
        (nearest.0 < ALIKE.0 * further.0).then_some([own.min(nearest.1), own.max(nearest.1)])
    };
    let mut pairs: Vec<[usize; 2]> = evenly(ASKED, scans.len()).filter_map(alike).collect();
    if pairs.len() > 2 && pairs.len() as f32 > MANY * scans.len().min(ASKED) as f32 {
        pairs.sort_unstable();
        pairs.dedup();
        let all = collection.scans();
        let names = |pair: &[usize; 2]| pair.map(|at| all[scans[at]].name()).join(" and ");
        tracing::warn!(
            "many scans have a look-alike, as two sides or two visits do: {}. They count as \
             independent, which makes p too small, unless --subject names a column of the --table",
            some_of(&Vec::from_iter(pairs.iter().map(names)))
        );
    }
    Ok(())
}
