//! From any list of triangles to a clean surface, in one piece or several.

mod defect;
mod finish;
mod holes;
mod hollow;
mod litter;
mod manifold;
mod orient;
mod soup;
mod unusable;
mod weld;

pub use defect::{Defect, DefectKind};
pub use unusable::Unusable;

use crate::half_edges::Edges;
use crate::{Surface, Topology};
use defect::Findings;
use soup::Soup;
use unusable::MAX_ELEMENTS;

/// The choices that [`repair`] leaves to its caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RepairOptions {
    /// Reflect the scan, so that a left bone matches right ones. Off by default.
    pub mirror: bool,
    /// Close small holes; large ones always stay open. On by default.
    pub fill_holes: bool,
}

impl Default for RepairOptions {
    fn default() -> Self {
        Self {
            mirror: false,
            fill_holes: true,
        }
    }
}

/// Extracts the surface of a mesh as a file stores it.
pub fn repair(
    positions: &[[f64; 3]],
    triangles: &[[u32; 3]],
    options: RepairOptions,
) -> Result<Surface, Unusable> {
    let mut found = Findings::default();
    let (soup, topology) = mend(positions, triangles, options, &mut found)?;
    finish::surface(soup, positions, options.mirror, topology, found)
}

/// The defects that [`repair`] reports by default; for an unusable mesh, those met before it
/// gives up.
pub fn inspect(positions: &[[f64; 3]], triangles: &[[u32; 3]]) -> Vec<Defect> {
    let mut found = Findings::default();
    let _ = mend(positions, triangles, RepairOptions::default(), &mut found);
    found.0
}

fn mend(
    positions: &[[f64; 3]],
    triangles: &[[u32; 3]],
    options: RepairOptions,
    found: &mut Findings,
) -> Result<(Soup, Topology), Unusable> {
    if positions.len().max(triangles.len()) > MAX_ELEMENTS {
        return Err(Unusable::TooLarge);
    }
    let mut soup = Soup::new(positions, triangles, found)?;
    let edges = weld::weld_seams(&mut soup, found);
    let (edges, on_crowded_edge) = manifold::separate_edges(&mut soup, edges, found);
    let mut kept = orient::keep_pieces(&mut soup, edges, &on_crowded_edge, found)?;
    let mut area = finish::report_thin_faces(&soup, found);

    if options.fill_holes {
        let filled = holes::fill(&mut soup, &mut kept.edges, |soup, rim| {
            holes::is_small(soup, rim, area)
        });
        found.add(DefectKind::Holes, filled);
    }
    // Only now, or two holes that share a vertex would have become one.
    found.add(
        DefectKind::NonManifoldVertices,
        separate_fans(&mut soup, &kept.edges),
    );

    let mut boundaries = holes::boundaries(&soup, &kept.edges);
    let (piece_of, mut pieces) = orient::turn_outward(&mut soup, &kept.edges, &boundaries, found);
    let is_inner = hollow::inner_walls(&soup, &kept.edges, &piece_of);
    if is_inner.contains(&true) {
        found.add(DefectKind::InnerWall, 1);
        kept.edges = without_faces(&mut soup, &is_inner)?;
        boundaries = holes::boundaries(&soup, &kept.edges);
        pieces = orient::flood(&soup, &kept.edges).2;
        area = soup.faces.iter().map(|&it| soup.face_area(it)).sum();
    }
    found.add(DefectKind::OpenBoundaries, boundaries.len());

    let edge_count = (3 * soup.faces.len() + kept.edges.free.len()) / 2;
    let euler_with_caps = soup.used_vertices() + soup.faces.len() + boundaries.len();
    let add_perimeter = |sum, rim: &Vec<u32>| sum + soup.perimeter(rim);
    let length = boundaries.iter().fold(0.0, add_perimeter);
    let topology = Topology {
        handles: ((2 * pieces + edge_count).saturating_sub(euler_with_caps) / 2) as u32,
        islands: kept.islands as u32,
        boundary_length: (length / area.sqrt()) as f32,
    };
    Ok((soup, topology))
}

/// Gives each fan of faces a vertex of its own, and tells how many vertices had several.
fn separate_fans(soup: &mut Soup, edges: &Edges) -> usize {
    let is_whole = manifold::has_one_closed_fan(soup, edges);
    manifold::separate_vertices(soup, edges, |it| !is_whole[it as usize])
}

/// Takes some faces away, with the crumbs that only they held, and closes the small holes that they
/// leave. A wide one stays a rim: under the rounded edge of a thin wall, its lid would not look like a cut.
fn without_faces(soup: &mut Soup, goes: &[bool]) -> Result<Edges, Unusable> {
    let mut is_on_cut = vec![false; soup.points.len()];
    for (face, _) in soup.faces.iter().zip(goes).filter(|it| *it.1) {
        face.iter().for_each(|&it| is_on_cut[it as usize] = true);
    }
    soup.retain_faces(|face| !goes[face]);
    let edges = Edges::of(soup.points.len(), &soup.faces);
    let no_fins = vec![false; soup.welded_to.len()];
    let mut edges = orient::keep_pieces(soup, edges, &no_fins, &mut Findings::default())?.edges;
    let area = soup.faces.iter().map(|&it| soup.face_area(it)).sum();
    holes::fill(soup, &mut edges, |soup, rim| {
        rim.iter().all(|&it| is_on_cut[it as usize]) && holes::is_small(soup, rim, area)
    });
    separate_fans(soup, &edges);
    Ok(edges)
}
