//! Which method starts from which, and what is measured.

use std::cell::OnceCell;

use isomush_algebra::AlgebraError;
use isomush_matching::Settings;
use isomush_results::Score;
use isomush_stages::InMemory;

use crate::clock::{Timed, timed};
use crate::matches::Matches;
use crate::pairs::PointMaps;
use crate::synchronise::{Membership, synchronise};
use crate::{
    CompareError, Shape, Stopping, algorithm, consistent_zoomout, descriptors, hippi, zoomout,
};

/// A method that improves a universe, and gives each Pᵢ.
type Refine = fn(&[Shape], &[Membership]) -> Result<Vec<Vec<u32>>, AlgebraError>;

/// Twice the paper's largest collection. All pairs are matched, and eigenproblems of size kb solved.
pub const MOST_SCANS: usize = 30;

/// A way to match a collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// ZoomOut on each pair, from the [`Start`].
    ZoomOut,
    /// ZoomOut's maps, synchronised into a universe.
    ZoomOutSync,
    /// Algorithm 1 from that universe, to machine precision.
    IsomushPaper,
    /// HiPPI from that universe.
    Hippi,
    /// Consistent ZoomOut from ZoomOut's maps.
    ConsistentZoomOut,
    /// What `isomush run` does. It always begins with our seed.
    Isomush,
}

impl Method {
    /// Each comes after the one that it starts from.
    pub const ALL: [Self; 6] = [
        Self::ZoomOut,
        Self::ZoomOutSync,
        Self::IsomushPaper,
        Self::Hippi,
        Self::ConsistentZoomOut,
        Self::Isomush,
    ];

    /// Its name on the command line and in the output.
    pub fn name(self) -> &'static str {
        match self {
            Self::ZoomOut => "zoomout",
            Self::ZoomOutSync => "zoomout-sync",
            Self::IsomushPaper => "isomush-paper",
            Self::Hippi => "hippi",
            Self::ConsistentZoomOut => "consistent-zoomout",
            Self::Isomush => "isomush",
        }
    }
}

/// Where ZoomOut's first functional maps come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// HKS and SHOT, and left/right labels if the shapes have them.
    Paper,
    /// Our seed.
    Seed,
}

/// How one method did.
#[derive(Clone, Debug)]
pub struct Row {
    /// Over all ordered pairs.
    pub score: Score,
    /// CPU time, without the method that it starts from and without preparing the shapes.
    pub seconds: f64,
    /// The share of the cycles that do not close.
    pub cycle_error: f64,
}

/// A collection, and the results that several methods start from, each computed once.
pub struct Comparison {
    shapes: Vec<Shape>,
    start: Start,
    stopping: Stopping,
    seed: Shared<InMemory>,
    zoomed: Shared<PointMaps>,
    synchronised: Shared<Vec<Membership>>,
}

type Shared<T> = OnceCell<Result<Timed<T>, CompareError>>;

impl Comparison {
    /// `stopping` is the rule of [`Method::Isomush`].
    ///
    /// # Panics
    /// Unless there are two or more shapes, with bases of one size and labels on all or none.
    pub fn new(shapes: Vec<Shape>, start: Start, stopping: Stopping) -> Self {
        let kind = |shape: &Shape| (shape.functions, shape.sides.is_some());
        assert!(shapes.len() >= 2 && shapes.iter().all(|it| kind(it) == kind(&shapes[0])));
        Self {
            shapes,
            start,
            stopping,
            seed: OnceCell::new(),
            zoomed: OnceCell::new(),
            synchronised: OnceCell::new(),
        }
    }

    /// Runs a method, after those that it starts from, and scores it.
    pub fn measure(&self, method: Method) -> Result<Row, CompareError> {
        let (matches, seconds) = self.matches(method)?;
        Ok(Row {
            score: matches
                .score(&self.shapes)
                .ok_or(CompareError::NothingToScore)?,
            seconds,
            cycle_error: matches.cycle_error(),
        })
    }

    fn matches(&self, method: Method) -> Result<(Matches, f64), CompareError> {
        let shapes = &self.shapes[..];
        let pairwise =
            |it: &Timed<PointMaps>| (Matches::of_point_maps(shapes, &it.value), it.seconds);
        let from_universe = |refine: Refine| {
            let start = &self.synchronised()?.value;
            let found = timed(|| refine(shapes, start))?;
            Ok((Matches::of_assignments(shapes, &found.value), found.seconds))
        };
        match method {
            Method::ZoomOut => self.zoomed().map(pairwise),
            Method::ZoomOutSync => {
                let found = self.synchronised()?;
                let points: Vec<_> = found.value.iter().map(|it| it.points.clone()).collect();
                Ok((Matches::of_assignments(shapes, &points), found.seconds))
            }
            Method::IsomushPaper => {
                from_universe(|shapes, start| Ok(algorithm::as_in_the_paper(shapes, start)))
            }
            Method::Hippi => from_universe(hippi::refine),
            Method::ConsistentZoomOut => {
                let start = &self.zoomed()?.value;
                Ok(pairwise(&timed(|| {
                    consistent_zoomout::refine(shapes, start)
                })?))
            }
            Method::Isomush => {
                let Timed {
                    value: seed,
                    seconds,
                } = self.seed()?;
                let finish = || Ok(seed.clone().finished());
                let found = timed::<_, CompareError>(finish)?;
                Ok((
                    Matches::of_registrations(&found.value),
                    seconds + found.seconds,
                ))
            }
        }
    }

    fn seed(&self) -> Result<&Timed<InMemory>, CompareError> {
        once(&self.seed, || {
            timed(|| Ok(seeded(&self.shapes, self.stopping)))
        })
    }

    fn zoomed(&self) -> Result<&Timed<PointMaps>, CompareError> {
        once(&self.zoomed, || {
            let seed = (self.start == Start::Seed)
                .then(|| self.seed())
                .transpose()?;
            let mut zoomed = timed::<_, CompareError>(|| {
                let start = match seed {
                    Some(seed) => zoomout::start_from_seed(&self.shapes, &seed.value),
                    None => descriptors::functional_maps(&self.shapes)?,
                };
                Ok(zoomout::refine(&self.shapes, &start))
            })?;
            zoomed.seconds += seed.map_or(0.0, |seed| seed.seconds);
            Ok(zoomed)
        })
    }

    fn synchronised(&self) -> Result<&Timed<Vec<Membership>>, CompareError> {
        once(&self.synchronised, || {
            let start = &self.zoomed()?.value;
            Ok(timed(|| synchronise(&self.shapes, start))?)
        })
    }
}

/// A default run, up to where every shape is placed.
pub(crate) fn seeded(shapes: &[Shape], stopping: Stopping) -> InMemory {
    InMemory::new(shapes, Settings::default(), stopping).until("refine")
}

fn once<T>(
    cell: &Shared<T>,
    make: impl FnOnce() -> Result<Timed<T>, CompareError>,
) -> Result<&Timed<T>, CompareError> {
    cell.get_or_init(make).as_ref().map_err(Clone::clone)
}
