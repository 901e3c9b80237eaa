//! Winds the faces of each piece alike and outward, and drops the pieces that are litter.

use nalgebra::Vector3;

use super::litter::{self, Piece};
use super::soup::Soup;
use super::{DefectKind, Findings, Unusable};
use crate::half_edges::{Edges, NONE, ends};

/// An open surface of unit area that encloses less than this has no clear inside, and keeps the
/// file's winding. A sphere encloses 0.094, a person about 0.03.
const CLEAR_VOLUME: f64 = 1e-3;

/// The pieces that are left in the soup, each wound as most of its faces were.
pub(super) struct Kept {
    pub(super) edges: Edges,
    pub(super) islands: usize,
}

/// Drops fins and islands.
pub(super) fn keep_pieces(
    soup: &mut Soup,
    mut edges: Edges,
    on_crowded_edge: &[bool],
    found: &mut Findings,
) -> Result<Kept, Unusable> {
    let (mut piece_of, mut turn, mut count) = flood(soup, &edges);
    let twisted = twisted_faces(soup, &edges, &turn);
    if twisted.contains(&true) {
        found.add(DefectKind::TwistedFaces, soup.retain_faces(|f| !twisted[f]));
        edges = Edges::of(soup.points.len(), &soup.faces);
        (piece_of, turn, count) = flood(soup, &edges);
    }
    let (mut pieces, mut turned) = (vec![Piece::default(); count], vec![0; count]);
    for ((&face, &piece), &turn) in soup.faces.iter().zip(&piece_of).zip(&turn) {
        pieces[piece as usize].faces += 1;
        pieces[piece as usize].area += soup.face_area(face);
        turned[piece as usize] += usize::from(turn);
    }
    for &half in &edges.free {
        let (from, to) = ends(&soup.faces, half);
        let hung = [from, to].map(|end| on_crowded_edge[soup.origin[end as usize] as usize]);
        pieces[piece_of[half as usize / 3] as usize].is_fin |= hung == [true; 2];
    }
    let is_reversed = |(turn, &piece): (bool, &u32)| {
        turn != (2 * turned[piece as usize] > pieces[piece as usize].faces)
    };
    let is_reversed: Vec<bool> = turn.into_iter().zip(&piece_of).map(is_reversed).collect();
    for (face, _) in soup.faces.iter_mut().zip(&is_reversed).filter(|it| *it.1) {
        face.swap(1, 2);
    }
    let Some(is_kept) = litter::worth_keeping(soup, &piece_of, &pieces) else {
        found.add(DefectKind::FlatFaces, soup.faces.len());
        return Err(Unusable::NoArea);
    };
    let mut islands = 0;
    for ((piece, &is_kept), &turned) in pieces.iter().zip(&is_kept).zip(&turned) {
        match (is_kept, piece.is_fin) {
            (true, _) => found.add(DefectKind::MixedWinding, turned.min(piece.faces - turned)),
            (false, true) => found.add(DefectKind::FinFaces, piece.faces),
            (false, false) => islands += 1,
        }
    }
    found.add(DefectKind::Islands, islands);
    if count > 1 || turned[0] > 0 {
        let stays = |face: usize| is_kept[piece_of[face] as usize];
        soup.retain_faces(stays);
        edges = edges.of_pieces(stays, &is_reversed);
    }
    Ok(Kept { edges, islands })
}

/// Turns each piece over if, with a cone on each boundary, it encloses a negative volume. Returns
/// each face's piece, and the number of pieces.
pub(super) fn turn_outward(
    soup: &mut Soup,
    edges: &Edges,
    boundaries: &[Vec<u32>],
    found: &mut Findings,
) -> (Vec<u32>, usize) {
    let (piece_of, _, count) = flood(soup, edges);
    let apex = soup.point(soup.faces[0][0]);
    let cone = |[a, b, c]: [Vector3<f64>; 3]| (a - apex).cross(&(b - apex)).dot(&(c - apex)) / 6.0;
    let (mut volumes, mut areas) = (vec![0.0; count], vec![0.0; count]);
    let mut piece_at = vec![0; soup.points.len()];
    for (&face, &piece) in soup.faces.iter().zip(&piece_of) {
        volumes[piece as usize] += cone(soup.corners(face));
        areas[piece as usize] += soup.face_area(face);
        (face.iter()).for_each(|&vertex| piece_at[vertex as usize] = piece);
    }
    let mut doubts = vec![0.0; count];
    for rim in boundaries {
        let piece = piece_at[rim[0] as usize] as usize;
        doubts[piece] = CLEAR_VOLUME * areas[piece].powf(1.5);
        let middles = soup
            .sides(rim)
            .map(|(a, b)| (a + b) * 0.5 * a.metric_distance(&b));
        let centre = middles.sum::<Vector3<f64>>() / soup.perimeter(rim);
        if centre.iter().all(|x| x.is_finite()) {
            let cap = soup.sides(rim).map(|(a, b)| cone([b, a, centre]));
            volumes[piece] += cap.sum::<f64>();
        }
    }
    let is_inside_out = |piece: usize| volumes[piece] < -doubts[piece];
    found.add(
        DefectKind::InsideOut,
        (0..count).filter(|&it| is_inside_out(it)).count(),
    );
    for (face, &piece) in soup.faces.iter_mut().zip(&piece_of) {
        if is_inside_out(piece as usize) {
            face.swap(1, 2);
        }
    }
    (piece_of, count)
}

/// Each face's piece, whether it is wound against that piece's first face, and the piece count.
pub(super) fn flood(soup: &Soup, edges: &Edges) -> (Vec<u32>, Vec<bool>, usize) {
    let corners = soup.faces.as_flattened();
    let mut piece_of = vec![NONE; soup.faces.len()];
    let mut turn = vec![false; soup.faces.len()];
    let mut queue = std::collections::VecDeque::new();
    let mut count = 0;
    for seed in 0..soup.faces.len() {
        if piece_of[seed] != NONE {
            continue;
        }
        piece_of[seed] = count;
        queue.push_back(seed);
        while let Some(face) = queue.pop_front() {
            for half in 3 * face..3 * face + 3 {
                let twin = edges.twin[half];
                let other = twin as usize / 3;
                if twin != NONE && piece_of[other] == NONE {
                    piece_of[other] = count;
                    turn[other] = turn[face] ^ (corners[half] == corners[twin as usize]);
                    queue.push_back(other);
                }
            }
        }
        count += 1;
    }
    (piece_of, turn, count as usize)
}

/// Marks one face at every edge whose faces would still disagree after turning.
fn twisted_faces(soup: &Soup, edges: &Edges, turn: &[bool]) -> Vec<bool> {
    let corners = soup.faces.as_flattened();
    let mut twisted = vec![false; turn.len()];
    for (half, &twin) in edges.twin.iter().enumerate() {
        if twin != NONE {
            let (face, other) = (half / 3, twin as usize / 3);
            let same_way = corners[half] == corners[twin as usize];
            twisted[face] |= (same_way != (turn[face] ^ turn[other])) & (other < face);
        }
    }
    twisted
}
