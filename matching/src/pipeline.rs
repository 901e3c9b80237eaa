//! The stages of a run in their order, in memory and on one thread.
//!
//! A real run takes the same steps through a coordinator. This is for comparisons and tests, which
//! change something between two stages.

use std::borrow::Borrow;

use isomush_reduce::{FixedSum, Retry, Yardstick, choose_anchors, choose_retries, has_converged};

use crate::{
    Atlas, Draft, Placement, Prepared, Registration, Sampled, Scan, Settings, State, Template,
    Universe, add_to_universe, assign, link, project, register, reseed, seed, zoom_out,
};

/// The coarse template, placed on every shape. Each method takes the same shapes again.
pub struct Seeded {
    /// The template and the anchors.
    pub atlas: Atlas,
    /// One for each shape.
    pub placements: Vec<Placement>,
    settings: Settings,
}

/// One shape's part in Algorithm 1.
pub struct Member {
    /// Φᵢ.
    pub sampled: Sampled,
    /// Pᵢ and Cᵢ.
    pub state: State,
    /// Whether it adds to M and to the mean template.
    pub counts: bool,
}

/// When Algorithm 1 ends.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    /// ε, the share of the objective that an iteration must gain.
    pub tolerance: f64,
    /// The most iterations.
    pub iterations: u32,
}

impl Stopping {
    /// What a run uses unless it is told otherwise.
    pub const DEFAULT: Self = Self {
        tolerance: 1e-3,
        iterations: 100,
    };
}

impl Seeded {
    /// The stages link, atlas, seed and reseed. A reference, if there is one, comes first.
    pub fn new(shapes: &[impl Borrow<Prepared>], settings: Settings) -> Self {
        let survey = |shape: &Prepared| Some(shape.survey.clone());
        let surveys: Vec<_> = shapes.iter().map(|it| survey(it.borrow())).collect();
        let scans: Vec<&Scan> = shapes.iter().map(|it| &it.borrow().scan).collect();
        let reference = settings.has_reference.then_some(0);
        let anchors = choose_anchors(&surveys, reference, settings.partial);
        let anchors: Vec<&Scan> = anchors.into_iter().map(|at| scans[at]).collect();
        let links: Vec<_> = (0..anchors.len()).map(|me| link(&anchors, me)).collect();
        let atlas = Atlas::build(&anchors, &links, &settings);
        let mut placements: Vec<_> = scans.iter().map(|scan| seed(scan, &atlas)).collect();
        for round in 0.. {
            let retries = choose_retries(&surveys, &misfits(&placements), round);
            if retries.is_empty() {
                break;
            }
            let before = placements.clone();
            for Retry { shape, neighbours } in retries {
                let near: Vec<_> =
                    (neighbours.iter().map(|&at| (scans[at], &before[at]))).collect();
                placements[shape] = reseed(scans[shape], &atlas, &before[shape], &near);
            }
        }
        Self {
            atlas,
            placements,
            settings,
        }
    }

    /// The stage zoomout.
    pub fn zoom_out(&self, shapes: &[impl Borrow<Prepared>]) -> (Vec<Member>, Vec<Draft>) {
        let yardstick = Yardstick::of_seeds(&misfits(&self.placements));
        let zoom = |(shape, placement): (&Prepared, &Placement)| {
            let zoomed = zoom_out(&shape.scan, &self.atlas, placement, &self.settings);
            let member = Member {
                sampled: zoomed.sampled,
                state: zoomed.state,
                counts: !yardstick.is_doubtful(placement.misfit()),
            };
            (member, zoomed.draft)
        };
        let shapes = shapes.iter().map(Borrow::borrow);
        shapes.zip(&self.placements).map(zoom).unzip()
    }

    /// Algorithm 1 and the stage register.
    pub fn finish(
        &self,
        shapes: &[impl Borrow<Prepared>],
        (mut members, drafts): (Vec<Member>, Vec<Draft>),
        stopping: Stopping,
    ) -> Vec<Registration> {
        iterate(&mut members, &self.atlas.zero_universe(), stopping);
        let mut sum = self.atlas.zero_template();
        let counted = drafts.iter().zip(&members).filter(|(_, it)| it.counts);
        counted.for_each(|(draft, _)| draft.add_to_template(&self.atlas, &mut sum));
        let template = Template::new(&self.atlas, &sum);
        let finish = |((shape, member), draft): ((&Prepared, &Member), &Draft)| {
            let (surface, Member { sampled, state, .. }) = (&shape.surface, member);
            register(surface, &shape.scan, &template, sampled, state, draft)
        };
        let shapes = shapes.iter().map(Borrow::borrow);
        shapes.zip(&members).zip(&drafts).map(finish).collect()
    }
}

/// Algorithm 1. `zero` has the shape of M. Gives the objective at the start and after each update.
pub fn iterate(members: &mut [Member], zero: &FixedSum, stopping: Stopping) -> Vec<f64> {
    let reduce = |members: &[Member]| {
        let mut sum = zero.clone();
        let counted = members.iter().filter(|it| it.counts);
        counted.for_each(|it| add_to_universe(&it.sampled, &it.state, &mut sum));
        sum
    };
    let mut sum = reduce(members);
    let mut objective = vec![sum.squared_norm()];
    for _ in 0..stopping.iterations {
        let previous = sum.squared_norm();
        for update in [assign, project] {
            let universe = Universe::from_sum(&sum);
            (members.iter_mut()).for_each(|it| update(&it.sampled, &mut it.state, &universe));
            sum = reduce(members);
            objective.push(sum.squared_norm());
        }
        if has_converged(previous, sum.squared_norm(), stopping.tolerance) {
            break;
        }
    }
    objective
}

fn misfits(placements: &[Placement]) -> Vec<Option<f32>> {
    placements.iter().map(|it| Some(it.misfit())).collect()
}
