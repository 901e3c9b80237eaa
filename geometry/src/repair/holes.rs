//! Finds boundaries, and closes the small ones without adding vertices.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use nalgebra::Vector3;

use super::soup::Soup;
use crate::half_edges::{Edges, NONE, ends};
use crate::unit_or_zero;

/// The longest boundary that is filled, at unit area. A round hole of this length lacks 1% of
/// the area; on a person it is 15 cm across.
const LONGEST_HOLE: f64 = 0.35;

/// Splits the free edges of a consistently wound mesh into loops that repeat no vertex.
pub(super) fn boundaries(soup: &Soup, edges: &Edges) -> Vec<Vec<u32>> {
    if edges.free.is_empty() {
        return Vec::new();
    }
    let sides = edges.free.iter().map(|&half| ends(&soup.faces, half));
    let mut unwalked: BTreeSet<(u32, u32)> = sides.collect();
    let mut place = vec![NONE; soup.points.len()];
    let (mut loops, mut path) = (Vec::new(), Vec::new());
    while let Some(&(mut at, _)) = unwalked.first() {
        while let Some(&(_, to)) = unwalked.range((at, 0)..(at, NONE)).next() {
            unwalked.remove(&(at, to));
            place[at as usize] = path.len() as u32;
            path.push(at);
            if place[to as usize] != NONE {
                let rim = path.split_off(place[to as usize] as usize);
                rim.iter().for_each(|&vertex| place[vertex as usize] = NONE);
                loops.push(rim);
            }
            at = to;
        }
    }
    loops
}

/// Whether a boundary of a surface of this `area` is a hole, and not where the scan ends.
pub(super) fn is_small(soup: &Soup, rim: &[u32], area: f64) -> bool {
    soup.perimeter(rim) <= LONGEST_HOLE * area.sqrt()
}

/// Fills the boundaries that pass a test, and tells how many.
pub(super) fn fill(
    soup: &mut Soup,
    edges: &mut Edges,
    is_hole: impl Fn(&Soup, &[u32]) -> bool,
) -> usize {
    let mut holes = boundaries(soup, edges);
    holes.retain(|rim| is_hole(soup, rim));
    if holes.is_empty() {
        return 0;
    }
    let mut on_rim = vec![false; soup.points.len()];
    for &vertex in holes.iter().flatten() {
        on_rim[vertex as usize] = true;
    }
    let all_edges = (0..3 * soup.faces.len() as u32).map(|half| ends(&soup.faces, half));
    let between_rims = all_edges.filter(|&(a, b)| on_rim[a as usize] && on_rim[b as usize]);
    let mut taken = between_rims.map(|(a, b)| (a.min(b), a.max(b))).collect();
    let mut filled = 0;
    for mut rim in holes {
        rim.reverse();
        if let Some(faces) = clip_ears(soup, &rim, &mut taken) {
            soup.faces.extend(faces);
            filled += 1;
        }
    }
    edges.renew(&soup.faces, |vertex| on_rim[vertex as usize]);
    filled
}

/// Triangulates a polygon, sharpest corner first, with no diagonal that is already `taken`.
fn clip_ears(soup: &Soup, rim: &[u32], taken: &mut BTreeSet<(u32, u32)>) -> Option<Vec<[u32; 3]>> {
    let count = rim.len();
    let start = soup.point(rim[0]);
    let swept = soup
        .sides(rim)
        .map(|(a, b)| (a - start).cross(&(b - start)));
    let normal: Vector3<f64> = swept.sum();
    // Rises from 0 to 4 as the inner angle goes round; as bits it sorts the same way.
    let bluntness = |ear: [usize; 3]| {
        let [before, tip, after] = ear.map(|corner| soup.point(rim[corner]));
        let [back, on] = [before - tip, after - tip].map(unit_or_zero);
        let cosine = back.dot(&on).clamp(-1.0, 1.0);
        let convex = on.cross(&back).dot(&normal) >= 0.0;
        if convex { 1.0 - cosine } else { 3.0 + cosine }.to_bits()
    };
    let entry = |ear| Reverse((bluntness(ear), ear));
    let first_ear = |tip| [(tip + count - 1) % count, tip, (tip + 1) % count];
    let mut ears: Vec<Option<[usize; 3]>> = (0..count).map(|tip| Some(first_ear(tip))).collect();
    let mut queue: BinaryHeap<_> = (0..count).map(|tip| entry(first_ear(tip))).collect();
    let mut faces = Vec::with_capacity(count);
    while faces.len() + 2 < count {
        let Reverse((_, ear @ [before, tip, after])) = queue.pop()?;
        let is_last = faces.len() + 3 == count;
        let diagonal = (rim[before].min(rim[after]), rim[before].max(rim[after]));
        if ears[tip] != Some(ear) || !(is_last || taken.insert(diagonal)) {
            continue;
        }
        faces.push(ear.map(|corner| rim[corner]));
        ears[tip] = None;
        for (neighbour, side, across) in [(before, 2, after), (after, 0, before)] {
            let ear = ears[neighbour].as_mut()?;
            ear[side] = across;
            queue.push(entry(*ear));
        }
    }
    Some(faces)
}
