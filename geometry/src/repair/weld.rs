//! Closes seams. Only boundary vertices are welded, so limbs that touch stay apart.

use isomush_reduce::upper_quantile;
use nalgebra::Vector3;

use super::soup::{Soup, sample};
use super::{DefectKind, Findings};
use crate::half_edges::{Edges, NONE, ends};
use crate::sets::Sets;

/// Gaps up to this share of the scan's size close: the rounding of six printed digits.
const GAP_PER_SIZE: f64 = 3e-5;
/// On dense scans the gap is held to this share of a typical face's shortest side.
const GAP_PER_SIDE: f64 = 0.01;
/// Vertices this many gaps apart never share a cell: its diagonal is 4√3.
const GAPS_APART: f64 = 7.0;

/// Welds equal boundary vertices, then nearly equal ones where boundaries remain.
pub(super) fn weld_seams(soup: &mut Soup, found: &mut Findings) -> Edges {
    let mut edges = Edges::of(soup.points.len(), &soup.faces);
    for find_seams in [unite_equal, unite_close] {
        if edges.free.is_empty() {
            break;
        }
        let mut sets = Sets::new(soup.points.len());
        let welded = find_seams(soup, &edges, &mut sets);
        if welded > 0 {
            found.add(DefectKind::UnweldedVertices, welded);
            merge(soup, &sets.into_names());
            soup.tidy_faces(found);
            edges = Edges::of(soup.points.len(), &soup.faces);
        }
    }
    edges
}

fn unite_equal(soup: &Soup, edges: &Edges, sets: &mut Sets) -> usize {
    unite_by(&ends_of_free_edges(soup, edges, 0.0), sets, |vertex| {
        soup.point(vertex)
    })
}

fn unite_close(soup: &Soup, edges: &Edges, sets: &mut Sets) -> usize {
    let Some(gap) = largest_gap(soup) else {
        return 0;
    };
    // A boundary that is sampled more finely than the gap would be welded along itself.
    let rim = ends_of_free_edges(soup, edges, GAPS_APART * gap);
    // Two points within `gap` are parted along each axis by at most one of these four grids, so
    // they share a cell in another.
    let unite_in_grid = |shift: f64| {
        unite_by(&rim, sets, |vertex| {
            soup.point(vertex)
                .map(|x| ((x / gap + shift) / 4.0).floor())
        })
    };
    [0.5, 1.5, 2.5, 3.5].map(unite_in_grid).iter().sum()
}

/// Unites the vertices with equal keys, and tells how many sets fewer there are.
fn unite_by(vertices: &[u32], sets: &mut Sets, key: impl Fn(u32) -> Vector3<f64>) -> usize {
    // Adding zero makes -0 equal to 0.
    let bits = |vertex| <[f64; 3]>::from(key(vertex)).map(|x| (x + 0.0).to_bits());
    let mut keyed: Vec<_> = vertices.iter().map(|&v| (bits(v), v)).collect();
    keyed.sort_unstable();
    let equal = keyed.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    equal
        .filter(|pair| sets.unite(pair[0].1, pair[1].1))
        .count()
}

fn ends_of_free_edges(soup: &Soup, edges: &Edges, least_length: f64) -> Vec<u32> {
    let mut is_end = vec![false; soup.points.len()];
    for &half in &edges.free {
        let (from, to) = ends(&soup.faces, half);
        if soup.point(from).metric_distance(&soup.point(to)) >= least_length {
            is_end[from as usize] = true;
            is_end[to as usize] = true;
        }
    }
    (0..is_end.len() as u32)
        .filter(|&v| is_end[v as usize])
        .collect()
}

fn largest_gap(soup: &Soup) -> Option<f64> {
    let shortest_side = |face: &[u32; 3]| {
        let lengths = soup.sides(face).map(|(from, to)| from.metric_distance(&to));
        lengths.fold(f64::MAX, f64::min)
    };
    let side = upper_quantile(sample(&soup.faces).map(shortest_side), 0.5)?;
    // Unlike a bounding box, this size ignores far strays.
    let size = side * (soup.faces.len() as f64).sqrt();
    Some((GAP_PER_SIZE * size).min(GAP_PER_SIDE * side)).filter(|gap| gap.is_normal())
}

/// Replaces each set of vertices by the one that comes first in the file.
fn merge(soup: &mut Soup, set_of: &[u32]) {
    let mut first: Vec<u32> = set_of.to_vec();
    for (vertex, &set) in set_of.iter().enumerate() {
        if soup.origin[vertex] < soup.origin[first[set as usize] as usize] {
            first[set as usize] = vertex as u32;
        }
    }
    let survivor = |vertex: u32| first[set_of[vertex as usize] as usize];
    for corner in soup.faces.as_flattened_mut() {
        *corner = survivor(*corner);
    }
    let mut moved = vec![NONE; soup.welded_to.len()];
    for (&origin, vertex) in soup.origin.iter().zip(0..) {
        moved[origin as usize] = soup.origin[survivor(vertex) as usize];
    }
    for target in soup.welded_to.iter_mut().filter(|target| **target != NONE) {
        *target = moved[*target as usize];
    }
}
