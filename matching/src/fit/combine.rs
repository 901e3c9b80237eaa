//! One fit from several, limb by limb. Limbs hardly affect each other, so a rival may change all of
//! them at once and still be judged on each alone.

use super::{Fit, Limb};

/// The misfit of each limb, where it can be judged.
pub(super) type Misfits = Vec<Option<f32>>;

/// `fit`, with each limb taken from the rival in which its misfit is lowest, if that is below `least`.
pub(super) fn combine_limbs<'a, 'l>(
    fit: &Fit<'a>,
    limbs: impl Iterator<Item = &'l Limb> + Clone,
    mut least: Misfits,
    rivals: impl Iterator<Item = (Misfits, Fit<'a>)>,
) -> Fit<'a> {
    let mut places: Vec<_> = fit.places().collect();
    for (misfits, rival) in rivals {
        let theirs: Vec<_> = rival.places().collect();
        for ((limb, least), misfit) in limbs.clone().zip(&mut least).zip(misfits) {
            if misfit.is_some() && misfit < *least {
                *least = misfit;
                limb.within(limb.length)
                    .for_each(|vertex| places[vertex] = theirs[vertex]);
            }
        }
    }
    fit.restarted(places.into_iter())
}
