//! From the synchronised graph to the model.

use std::borrow::Cow;

use isomush_reduce::{Extent, quantile};

use super::{Guide, MeanShape, Model, ModelData};
use crate::fit::{COARSE_STEPS, Fit, ScanSurface};
use crate::graph::Synchronised;
use crate::propose::{Hypothesis, Proposals};
use crate::register::{fit_again, fit_closely};
use crate::{Known, Links, Placement, Pyramid, Scan, Settings, Traits, WorkingVertex};

/// The fits of the root's own shape are averaged, and then those of each mean. Only the first try their
/// limbs' turns: a mean of fits that have not is 6% less accurate on people. Things with poses gain from
/// a third mean, where a smooth thing would only slide further.
const MEANS: usize = 2;
/// A scan whose placement costs this many times the median is of another kind, or wrong on every
/// edge. One that no round trip bears out must not cost more than the median.
const STRAY: f32 = 2.0;

/// A scan of the core, on the template's side, and the coarse template on it.
pub(super) struct Member<'a> {
    pub(super) number: u32,
    pub(super) scan: Cow<'a, Scan>,
    pub(super) placed: Hypothesis,
    /// Whether a round trip bears that out.
    pub(super) is_trusted: bool,
}

impl Model {
    /// Synchronises the graph, and makes the core's medoid the root. That is found with the first
    /// scan's mesh as a template.
    pub fn of_core(core: &[Known<'_>], links: &[&Links], settings: &Settings) -> Self {
        let (graph, scans) = (
            Synchronised::of(links),
            Vec::from_iter(core.iter().map(|it| it.scan)),
        );
        scans.iter().for_each(|scan| scan.keep_geometry());
        let mut placed = along_the_graph(&graph, core, links, 0, settings);
        let mut oddness = vec![f32::INFINITY; core.len()];
        for (member, odd) in placed.1.iter().zip(oddness_of(&placed.1)) {
            core.iter()
                .position(|it| it.number == member.number)
                .inspect(|&at| oddness[at] = odd);
        }
        let root = graph.root(&scans, &oddness, settings);
        if root != 0 {
            placed = along_the_graph(&graph, core, links, root, settings);
        }
        Self::of_members(placed.0, placed.1, graph.traits(), settings)
    }

    /// The first member is the root.
    pub(super) fn of_members(
        pyramid: Pyramid,
        mut members: Vec<Member<'_>>,
        traits: Traits,
        settings: &Settings,
    ) -> Self {
        let usual = quantile(members[1..].iter().map(|it| it.placed.cost), 0.5).unwrap_or(0.0);
        let usual_strain =
            quantile(members[1..].iter().map(|it| it.placed.strain), 0.5).unwrap_or(0.0);
        let (root, number) = (members[0].scan.clone().into_owned(), members[0].number);
        let most = |it: &Member<'_>| {
            usual.max(crate::place::LEAST_USUAL) * if it.is_trusted { STRAY } else { 1.0 }
        };
        members.retain(|it| it.number == number || it.placed.cost <= most(it));
        let surfaces: Vec<_> = members
            .iter()
            .map(|it| ScanSurface::new(&it.scan, it.placed.placement.size))
            .collect();
        let [coarse, middle] = [&pyramid.coarse, &pyramid.middle].map(|it| it.at_rest(&root));
        let mut data = ModelData {
            coarse: MeanShape::of(&coarse, &[], false),
            middle: MeanShape::of(&middle, &[], false),
            guides: Vec::new(),
            usual_cost: 0.0,
            usual_strain,
            median: Vec::new(),
            pyramid,
            traits,
        };
        // A limb that has moved is held in place by its curvatures alone.
        let has_poses = traits.starts_spectral && usual_strain < crate::place::STRETCHED.1;
        let mut closely: Vec<Placement> = Vec::new();
        for _ in 0..MEANS + usize::from(has_poses) {
            let model = Self::new(root.clone(), data.clone());
            let fit = |(at, member): (usize, &Member<'_>)| {
                let pairs = root.landmark_pairs(&member.scan);
                match closely.get(at) {
                    Some(last) => fit_again(&model, &surfaces[at], last, &pairs),
                    None => fit_closely(&model, &surfaces[at], &member.placed.placement, &pairs),
                }
            };
            let fits: Vec<Fit<'_>> = members.iter().enumerate().map(fit).collect();
            closely = fits.iter().map(Placement::of).collect();
            let coarse_fits: Vec<Fit<'_>> = fits.iter().map(|it| model.coarsened(it)).collect();
            // The coarse mesh chooses among starts, for which even unsteady curvatures are evidence.
            data.middle = MeanShape::of(&middle, &fits, !has_poses);
            data.coarse = MeanShape::of(&coarse, &coarse_fits, false);
            let positions = |fit: &Fit<'_>| {
                let vertices = fit.vertices.iter().zip(&fit.present);
                Vec::from_iter(vertices.map(|(it, is_there)| is_there.then_some(it.point)))
            };
            let start = fits[0].vertices.iter().map(|it| it.point).collect();
            data.median = super::median_shape(start, &Vec::from_iter(fits.iter().map(positions)));
            let guide = |(member, fit): (&Member<'_>, &Fit<'_>)| Guide {
                scan: member.number,
                is_reflected: member.scan.is_reflected,
                size: fit.surface.part,
                vertices: Placement::of(fit)
                    .map()
                    .into_iter()
                    .map(|it| it.map(WorkingVertex))
                    .collect(),
            };
            data.guides = members.iter().zip(&coarse_fits).map(guide).collect();
        }
        let mut model = Self::new(root, data);
        let known: Vec<_> = members
            .iter()
            .map(|it| Known {
                number: it.number,
                scan: &it.scan,
            })
            .collect();
        let costs = known
            .iter()
            .map(|it| crate::place::cost_of_guide(it.scan, &model, &known, settings));
        model.data.usual_cost = quantile(costs, 0.5).unwrap_or(0.0);
        // Its caches assume that the guides come on the template's side, as the stored scans do not.
        Self::new(model.root, model.data)
    }

    /// A fit of the middle resolution, on the coarse one.
    fn coarsened<'a>(&'a self, fit: &Fit<'a>) -> Fit<'a> {
        let Pyramid { middle, coarse } = &self.data.pyramid;
        let owners = coarse.kept.iter().map(|it| middle.owners[it.at()] as usize);
        let present = owners.clone().map(|at| fit.present[at]).collect();
        let places = owners.map(|at| (fit.vertices[at].point, fit.forward[at]));
        Fit::new(self.coarse(), fit.surface, places, present)
    }
}

/// The `root`'s pyramid, and its coarse mesh as it is carried along the graph to each scan.
fn along_the_graph<'a>(
    graph: &Synchronised<'_>,
    core: &[Known<'a>],
    links: &[&Links],
    root: usize,
    settings: &Settings,
) -> (Pyramid, Vec<Member<'a>>) {
    let (traits, scans) = (
        graph.traits(),
        Vec::from_iter(core.iter().map(|it| it.scan)),
    );
    let reflections = graph.reflections(&scans, root);
    let on_side = |at: usize| scans[at].on_side(scans[at].is_reflected != reflections[at]);
    let (root_scan, is_partial) = (on_side(root), settings.extent == Extent::Partial);
    let pyramid = Pyramid::of(&root_scan);
    let template = pyramid.coarse.deformable(&root_scan, &COARSE_STEPS);
    let member = |at: usize, map: &[Option<u32>], size: Option<f32>| {
        let scan = on_side(at);
        let placed = Proposals::of_map(&template, &root_scan, &scan, (map, size), traits, settings);
        Member {
            number: core[at].number,
            scan,
            placed,
            is_trusted: graph.is_trusted(at),
        }
    };
    let mut members = vec![member(
        root,
        &pyramid.coarse.home().map(),
        is_partial.then_some(1.0),
    )];
    for hop in graph.spanning_tree(root) {
        let [from, to] = hop.ends;
        let before = members.iter().find(|it| it.number == core[from].number);
        let before = &before
            .expect("a hop starts where an earlier one ended")
            .placed
            .placement;
        let image = |vertex: Option<u32>| {
            let coarse = hop.images[links[from].coarse.owners[vertex? as usize] as usize]?;
            Some(links[to].coarse.kept[coarse as usize].0)
        };
        let map: Vec<_> = before.map().into_iter().map(image).collect();
        let size = before.size.into_iter().chain(hop.size).reduce(|a, b| a * b);
        let size = match is_partial || scans[to].ends_unlike(&root_scan) {
            true => size,
            false => (traits.has_parts && root_scan.is_open()).then_some(size.unwrap_or(1.0)),
        };
        members.push(member(to, &map, size));
    }
    (pyramid, members)
}

/// How far each member's broad curvature is from the median, over the template's vertices that it has.
fn oddness_of(members: &[Member<'_>]) -> Vec<f32> {
    let curvatures = |it: &Member<'_>| -> Vec<f32> {
        let map = it.placed.placement.map().into_iter();
        map.map(|to| to.map_or(f32::NAN, |to| it.scan.features[to as usize].y))
            .collect()
    };
    let all: Vec<Vec<f32>> = members.iter().map(curvatures).collect();
    let median = |at: usize| quantile(all.iter().map(|it| it[at]), 0.5).unwrap_or(f32::NAN);
    let medians: Vec<f32> = (0..all[0].len()).map(median).collect();
    let oddness = |own: &Vec<f32>| {
        let apart = own
            .iter()
            .zip(&medians)
            .map(|(a, b)| (a - b).abs())
            .filter(|it| it.is_finite());
        apart.clone().sum::<f32>() / apart.count().max(1) as f32
    };
    all.iter().map(oddness).collect()
}
