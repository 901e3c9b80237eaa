//! Picks the main piece, and winds its faces alike and outward.

use nalgebra::Vector3;

use super::soup::Soup;
use super::{DefectKind, Findings, Unusable};
use crate::half_edges::{Edges, NONE, ends};

/// An open surface of unit area that encloses less than this has no clear inside, and keeps the
/// file's winding. A sphere encloses 0.094, a person about 0.03.
const CLEAR_VOLUME: f64 = 1e-3;

/// The one piece that is left in the soup, wound as most of its faces were.
pub(super) struct MainPiece {
    pub(super) edges: Edges,
    pub(super) islands: usize,
    /// The faces that had to be turned.
    turned: usize,
}

/// Faces that are connected through edges.
#[derive(Default)]
struct Piece {
    faces: usize,
    area: f64,
    turned: usize,
    is_fin: bool,
}

/// Drops fins and islands. The main piece has the largest product of area and face count, so
/// that neither a floor of two huge triangles nor a finely meshed crumb wins.
pub(super) fn keep_main_piece(
    soup: &mut Soup,
    mut edges: Edges,
    on_crowded_edge: &[bool],
    found: &mut Findings,
) -> Result<MainPiece, Unusable> {
    let (mut piece_of, mut turn, mut count) = flood(soup, &edges);
    let twisted = twisted_faces(soup, &edges, &turn);
    if twisted.contains(&true) {
        found.add(DefectKind::TwistedFaces, soup.retain_faces(|f| !twisted[f]));
        edges = Edges::of(soup.points.len(), &soup.faces);
        (piece_of, turn, count) = flood(soup, &edges);
    }
    let mut pieces: Vec<Piece> = (0..count).map(|_| Piece::default()).collect();
    for ((&face, &piece), &turn) in soup.faces.iter().zip(&piece_of).zip(&turn) {
        let piece = &mut pieces[piece as usize];
        piece.faces += 1;
        piece.area += soup.face_area(face);
        piece.turned += usize::from(turn);
    }
    for &half in &edges.free {
        let (from, to) = ends(&soup.faces, half);
        let hung = [from, to].map(|end| on_crowded_edge[soup.origin[end as usize] as usize]);
        pieces[piece_of[half as usize / 3] as usize].is_fin |= hung == [true; 2];
    }
    let weight = |&piece: &usize| pieces[piece].area * pieces[piece].faces as f64;
    let heaviest = (0..count).max_by(|a, b| weight(a).total_cmp(&weight(b)));
    let Some(main) = heaviest.filter(|main| weight(main) > 0.0) else {
        found.add(DefectKind::FlatFaces, soup.faces.len());
        return Err(Unusable::NoArea);
    };
    let kept = pieces.swap_remove(main);
    let islands = pieces.iter().filter(|piece| !piece.is_fin).count();
    found.add(DefectKind::Islands, islands);
    let fins = pieces.iter().filter(|piece| piece.is_fin);
    found.add(DefectKind::FinFaces, fins.map(|fin| fin.faces).sum());

    let majority = 2 * kept.turned > kept.faces;
    let turned = kept.turned.min(kept.faces - kept.turned);
    if turned > 0 || count > 1 {
        for (face, turn) in soup.faces.iter_mut().zip(turn) {
            if turn != majority {
                face.swap(1, 2);
            }
        }
        soup.retain_faces(|face| piece_of[face] as usize == main);
        edges = Edges::of(soup.points.len(), &soup.faces);
    }
    Ok(MainPiece {
        edges,
        islands,
        turned,
    })
}

/// Turns the surface over if, with a cone on each boundary, it encloses a negative volume.
pub(super) fn turn_outward(
    soup: &mut Soup,
    boundaries: &[Vec<u32>],
    area: f64,
    piece: &MainPiece,
    found: &mut Findings,
) {
    let apex = soup.point(soup.faces[0][0]);
    let cone = |[a, b, c]: [Vector3<f64>; 3]| (a - apex).cross(&(b - apex)).dot(&(c - apex)) / 6.0;
    let mut volume: f64 = soup.faces.iter().map(|&f| cone(soup.corners(f))).sum();
    for rim in boundaries {
        let middles = soup
            .sides(rim)
            .map(|(a, b)| (a + b) * 0.5 * a.metric_distance(&b));
        let centre = middles.sum::<Vector3<f64>>() / soup.perimeter(rim);
        if centre.iter().all(|x| x.is_finite()) {
            let cap = soup.sides(rim).map(|(a, b)| cone([b, a, centre]));
            volume += cap.sum::<f64>();
        }
    }
    let doubt = match boundaries {
        [] => 0.0,
        _ => CLEAR_VOLUME * area * area.sqrt(),
    };
    found.add(DefectKind::MixedWinding, piece.turned);
    if volume < -doubt {
        found.add(DefectKind::InsideOut, 1);
        soup.faces.iter_mut().for_each(|face| face.swap(1, 2));
    }
}

/// Each face's piece, whether it is wound against that piece's first face, and the piece count.
fn flood(soup: &Soup, edges: &Edges) -> (Vec<u32>, Vec<bool>, usize) {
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
