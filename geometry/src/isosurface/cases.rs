//! The polygons in a cube, for each of the 256 ways in which its corners can be solid.
//!
//! Corner c lies at (c & 1, c >> 1 & 1, c >> 2). The outlines are drawn on each side of the cube
//! from that side's corners alone, so neighbouring cubes agree and the surface has no cracks.

use std::collections::BTreeMap;

/// An edge of the cube, from its solid corner to its empty one.
pub(super) type Crossing = (u8, u8);

/// The corners of each side, anticlockwise from outside.
const SIDES: [[u8; 4]; 6] = [
    [0, 4, 6, 2],
    [1, 3, 7, 5],
    [0, 1, 5, 4],
    [2, 6, 7, 3],
    [0, 2, 3, 1],
    [4, 5, 7, 6],
];

/// The polygons where bit c of `case` says whether corner c is solid; anticlockwise from the empty
/// corners. Solid corners on a side's diagonal are joined, so that a thin plate has no holes.
pub(super) fn polygons(case: u8) -> Vec<Vec<Crossing>> {
    let is_solid = |corner: u8| case >> corner & 1 == 1;
    let mut following = BTreeMap::new();
    for side in SIDES {
        let corner = |step: usize| side[step % 4];
        for last in (0..4).filter(|&at| is_solid(corner(at)) && !is_solid(corner(at + 1))) {
            let next = (last + 2..).find(|&at| is_solid(corner(at)));
            let next = next.expect("the way leads back to `last`");
            following.insert(
                (corner(next), corner(next - 1)),
                (corner(last), corner(last + 1)),
            );
        }
    }
    let mut polygons = Vec::new();
    while let Some((first, mut crossing)) = following.pop_first() {
        let mut polygon = vec![first];
        while let Some(next) = following.remove(&crossing) {
            polygon.push(std::mem::replace(&mut crossing, next));
        }
        polygons.push(polygon);
    }
    polygons
}
