//! A surface, covered with overlapping geodesic discs.

use std::collections::BTreeMap;

use isomush_geometry::Mesh;
use nalgebra::Vector3;

use crate::Scan;
use crate::fit::Oriented;
use crate::scan::Geometry;

/// No point is farther than this from a patch's centre, at unit area: about 55 patches on a body.
const SPACING: f32 = 0.11;
/// A patch reaches this far, so that it overlaps its neighbours.
const RADIUS: f32 = 0.13;
/// Patches whose centres are farther apart than this along the surface must not lie on one spot.
/// It is less than twice the radius.
const FAR: f32 = 0.25;
/// The points that a patch is fitted by.
pub(super) const POINTS: usize = 32;
/// They are chosen among this many of the scan's samples.
const CANDIDATES: usize = 4 * POINTS;
/// A seam is three points, and the same three this far under the surface, so that it resists folding.
const SEAM_DEPTH: f32 = 0.03;
/// Centres move this often to the middles of their cells, which evens out the cells' sizes. Fewer
/// and wider cells even out sooner.
const CENTRINGS: f32 = 3.0;

/// The patches of a surface, and the seams between their cells.
pub(crate) struct Cover {
    pub(super) patches: Vec<Patch>,
    pub(super) seams: Vec<Seam>,
    /// For each vertex, the patch whose centre is nearest.
    pub(crate) owners: Vec<u32>,
}

pub(super) struct Patch {
    pub(super) centre: Oriented,
    /// In farthest-point order, so that the first few stand for all.
    pub(super) points: Vec<Oriented>,
    /// The square root of its cell's area over the mean.
    pub(super) weight: f32,
    /// Its seams.
    pub(super) seams: Vec<usize>,
    /// Whether each other patch is [`FAR`].
    pub(super) is_far: Vec<bool>,
}

pub(super) struct Seam {
    pub(super) patches: [usize; 2],
    pub(super) points: [Vector3<f32>; 6],
}

impl Cover {
    /// `vertices` are those of the scan times `size`. The first centre is the vertex `first`. Patches
    /// are `width` times as wide as usual.
    pub(crate) fn of(
        (scan, geometry): (&Scan, &Geometry),
        vertices: &[Oriented],
        size: f32,
        width: f32,
        first: u32,
    ) -> Self {
        let (size, geodesics, areas) = (size / width, geometry.geodesics(scan), &geometry.areas);
        let mut centres = geodesics.centres_within(first, SPACING / size);
        for _ in 0..(CENTRINGS / width).ceil() as usize {
            centres = middles(&geodesics.cells(&centres), vertices, areas, &centres);
        }
        let (owners, radius) = (geodesics.cells(&centres), RADIUS / size);
        let mut cells = vec![0.0; centres.len()];
        (owners.iter().zip(areas)).for_each(|(&owner, area)| cells[owner as usize] += area);
        let mean = cells.iter().sum::<f32>() / cells.len() as f32;

        let bridges = (scan.pieces.count > 1).then(|| scan.mesh.bridges());
        let seams = seams(&scan.mesh, &bridges.unwrap_or_default(), vertices, &owners);
        // For each sample, the patches so far that it is halfway to being far from.
        let mut near = vec![Vec::<usize>::new(); scan.samples.len()];
        let mut patches: Vec<Patch> = Vec::with_capacity(centres.len());
        for (at, &centre) in centres.iter().enumerate() {
            let reach = geodesics.distances_up_to(centre, radius);
            let (mut is_far, mut disc) =
                (vec![true; centres.len()], vec![vertices[centre as usize]]);
            is_far[at] = false;
            for (sample, near) in scan.samples.iter().zip(&mut near) {
                if reach[sample.at()] < radius && disc.len() <= CANDIDATES {
                    disc.push(vertices[sample.at()]);
                    if reach[sample.at()] < 0.5 * FAR / size {
                        for &other in &*near {
                            (is_far[other], patches[other].is_far[at]) = (false, false);
                        }
                        near.push(at);
                    }
                }
            }
            patches.push(Patch {
                centre: vertices[centre as usize],
                points: spread_out(&disc, POINTS),
                weight: (cells[at] / mean).sqrt(),
                seams: (0..seams.len())
                    .filter(|&it| seams[it].patches.contains(&at))
                    .collect(),
                is_far,
            });
        }
        Self {
            patches,
            owners,
            seams,
        }
    }
}

/// The vertex of each cell that is nearest to its centroid.
fn middles(owners: &[u32], vertices: &[Oriented], areas: &[f32], centres: &[u32]) -> Vec<u32> {
    let mut moments = vec![(Vector3::zeros(), 1e-12); centres.len()];
    for ((&owner, vertex), area) in owners.iter().zip(vertices).zip(areas) {
        let (moment, sum) = &mut moments[owner as usize];
        (*moment, *sum) = (*moment + vertex.point * *area, *sum + area);
    }
    let mut best: Vec<(f32, u32)> = centres.iter().map(|&it| (f32::INFINITY, it)).collect();
    for ((&owner, vertex), number) in owners.iter().zip(vertices).zip(0..) {
        let ((moment, area), best) = (moments[owner as usize], &mut best[owner as usize]);
        let apart = (vertex.point - moment / area).norm_squared();
        *best = if apart < best.0 {
            (apart, number)
        } else {
            *best
        };
    }
    best.into_iter().map(|(_, vertex)| vertex).collect()
}

fn seams(mesh: &Mesh, bridges: &[[u32; 2]], vertices: &[Oriented], owners: &[u32]) -> Vec<Seam> {
    let mut along = BTreeMap::<_, Vec<Oriented>>::new();
    for (a, b) in mesh
        .faces
        .iter()
        .flat_map(|&[a, b, c]| [(a, b), (b, c), (c, a)])
        .chain(bridges.iter().flat_map(|&[a, b]| [(a, b), (b, a)]))
    {
        let [here, there] = [a, b].map(|vertex| owners[vertex as usize] as usize);
        if here < there {
            along
                .entry([here, there])
                .or_default()
                .push(vertices[a as usize]);
        }
    }
    let seam = |(patches, along): (_, Vec<Oriented>)| {
        let three = spread_out(&along, 3);
        let depth = |at: usize| SEAM_DEPTH * (at / 3) as f32;
        let points =
            std::array::from_fn(|at| three[at % 3].point - three[at % 3].normal * depth(at));
        Seam { patches, points }
    };
    along.into_iter().map(seam).collect()
}

/// Exactly `count` points, each the farthest from those before it. If there are fewer, some repeat.
fn spread_out(points: &[Oriented], count: usize) -> Vec<Oriented> {
    let (mut apart, mut chosen) = (vec![f32::INFINITY; points.len()], vec![points[0]]);
    while chosen.len() < count.min(points.len()) {
        let (last, mut farthest) = (chosen[chosen.len() - 1].point, (0.0, 0));
        for (at, (apart, other)) in apart.iter_mut().zip(points).enumerate() {
            *apart = apart.min((other.point - last).norm_squared());
            farthest = if *apart > farthest.0 {
                (*apart, at)
            } else {
                farthest
            };
        }
        chosen.push(points[farthest.1]);
    }
    chosen.into_iter().cycle().take(count).collect()
}
