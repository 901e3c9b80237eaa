//! Guides: scans of the core on which the template is placed, and to which others are matched.

use std::sync::OnceLock;

use isomush_reduce::ShapeSummary;
use nalgebra::Vector4;

use super::Model;
use crate::fit::{Fit, ScanSurface};
use crate::propose::{PatchTarget, Via};
use crate::{Known, Placement, Scan, WorkingVertex};

/// Where the coarse template lies on a scan. It has only vertex numbers, so nothing of the scan's
/// shape is left once that has been deleted.
#[derive(Clone, Debug, PartialEq)]
pub struct Guide {
    /// The scan's number.
    pub scan: u32,
    /// Whether its reflection is of the template's side.
    pub is_reflected: bool,
    /// For a part, its size as a share of the template's.
    pub size: Option<f32>,
    /// Its vertex for each coarse vertex of the template that it has.
    pub vertices: Vec<Option<WorkingVertex>>,
}

/// What is made of a guide and its scan on first use.
pub(crate) struct Cache {
    /// The scan's mirror image, if it came on the other side.
    image: Option<Scan>,
    pub(crate) placement: Placement,
    /// Its curvatures under each coarse vertex.
    pub(crate) features: Vec<Vector4<f32>>,
    pub(crate) summary: ShapeSummary,
    as_target: [OnceLock<PatchTarget>; 2],
}

/// A guide whose scan is at hand.
#[derive(Clone, Copy)]
pub(crate) struct ReadyGuide<'a> {
    pub(crate) number: u32,
    /// On the template's side.
    pub(crate) scan: &'a Scan,
    pub(crate) made: &'a Cache,
}

impl ReadyGuide<'_> {
    /// The way through it or, if it is given, through the same scan with other landmarks.
    pub(crate) fn via<'a>(&'a self, marked: Option<&'a Scan>) -> Via<'a> {
        Via {
            scan: marked.unwrap_or(self.scan),
            placement: &self.made.placement,
            as_target: &self.made.as_target,
        }
    }
}

impl Model {
    /// The root, and the other guides that are among the `known` scans.
    pub(crate) fn guides<'a>(&'a self, known: &[Known<'a>]) -> Vec<ReadyGuide<'a>> {
        let ready = |(at, (guide, cache)): (usize, (&Guide, &'a OnceLock<Cache>))| {
            let scan = match at {
                0 => &self.root,
                _ => known.iter().find(|it| it.number == guide.scan)?.scan,
            };
            let made = cache.get_or_init(|| self.cache(guide, scan));
            let scan = match scan.is_reflected == guide.is_reflected {
                true => scan,
                false => made.image.as_ref()?,
            };
            Some(ReadyGuide {
                number: guide.scan,
                scan,
                made,
            })
        };
        self.data
            .guides
            .iter()
            .zip(&self.ready)
            .enumerate()
            .filter_map(ready)
            .collect()
    }

    fn cache(&self, guide: &Guide, scan: &Scan) -> Cache {
        scan.keep_geometry();
        let scan = scan.on_side(guide.is_reflected);
        let surface = ScanSurface::new(&scan, guide.size);
        let map: Vec<_> = guide.vertices.iter().map(|it| it.map(u32::from)).collect();
        let placement = Placement::of(&Fit::at_map(self.coarse(), &surface, &map));
        Cache {
            features: placement
                .vertices
                .iter()
                .map(|it| surface.features[it.at()])
                .collect(),
            summary: scan.summary(),
            as_target: Default::default(),
            image: matches!(scan, std::borrow::Cow::Owned(_)).then(|| scan.into_owned()),
            placement,
        }
    }
}
