//! A finished run, as the tests look at it.

use isomush_geometry::FileVertex;
use isomush_matching::pipeline::{Seeded, Stopping};
use isomush_matching::{Prepared, Registration, Target, dense_map};
use isomush_reduce::Yardstick;

const STOPPING: Stopping = Stopping {
    tolerance: 1e-3,
    iterations: u32::MAX,
};

pub(crate) struct Matched<'a> {
    seeded: &'a Seeded,
    shapes: &'a [Prepared],
    pub(crate) registrations: Vec<Registration>,
}

impl<'a> Matched<'a> {
    pub(crate) fn new(seeded: &'a Seeded, shapes: &'a [Prepared]) -> Self {
        Self {
            seeded,
            shapes,
            registrations: seeded.finish(shapes, seeded.zoom_out(shapes), STOPPING),
        }
    }

    pub(crate) fn map(&self, from: usize, to: usize) -> Vec<Option<FileVertex>> {
        let side = |at: usize| (&self.shapes[at].surface, &self.registrations[at]);
        let target = Target::new(side(to).0, side(to).1, self.seeded.atlas.template());
        dense_map(side(from), &target)
    }

    pub(crate) fn doubtful(&self) -> Vec<bool> {
        let misfits = || self.registrations.iter().map(Registration::misfit);
        let yardstick = Yardstick::of_results(&misfits().map(Some).collect::<Vec<_>>());
        misfits().map(|it| yardstick.is_doubtful(it)).collect()
    }
}
