//! Which pieces of a file are anatomy, and which are crumbs, floors and cavities.

use std::f64::consts::TAU;

use nalgebra::Vector3;

use super::soup::Soup;

/// A piece has at least this share of the main one's area. A kneecap has 5% of a femur's, and the
/// specks in a CT of a skull 0.2%.
const LEAST_AREA: f64 = 0.02;
/// It also has this share of its faces, which a floor of a few huge triangles has not.
const LEAST_FACES: f64 = 0.005;
/// Fewer faces than this have no shape to match.
const FEWEST_FACES: usize = 40;
/// A piece whose faces all point one way, to this share of its area, is a floor or a wall.
const FLAT: f64 = 0.98;
/// More pieces than a skeleton has are shreds, and only the largest are kept.
const MOST_PIECES: usize = 256;
/// The points of a piece that vote on whether it lies inside another.
const VOTERS: usize = 5;

/// Faces that are connected through edges.
#[derive(Clone, Default)]
pub(super) struct Piece {
    pub(super) faces: usize,
    pub(super) area: f64,
    pub(super) is_fin: bool,
}

/// Whether each piece is kept; `None` if none has an area. Each must be wound one way.
///
/// The main piece is always kept. It has the largest product of area and face count, so that
/// neither a floor of two huge triangles nor a finely meshed crumb wins.
pub(super) fn worth_keeping(soup: &Soup, piece_of: &[u32], pieces: &[Piece]) -> Option<Vec<bool>> {
    let weight = |piece: usize| pieces[piece].area * pieces[piece].faces as f64;
    let mut order: Vec<usize> = (0..pieces.len()).collect();
    order.sort_by(|&a, &b| weight(b).total_cmp(&weight(a)));
    let main = *order.first().filter(|&&main| weight(main) > 0.0)?;
    let is_large = |it: &Piece| {
        let least_faces = FEWEST_FACES.max((LEAST_FACES * pieces[main].faces as f64) as usize);
        !it.is_fin && it.area >= LEAST_AREA * pieces[main].area && it.faces >= least_faces
    };
    order.retain(|&piece| piece == main || is_large(&pieces[piece]));
    order.truncate(MOST_PIECES);
    let mut is_kept = vec![false; pieces.len()];
    is_kept[main] = true;
    if order.len() == 1 {
        return Some(is_kept);
    }

    let mut shells: Vec<Shell> = order.iter().map(|_| Shell::default()).collect();
    let mut place = vec![None; pieces.len()];
    (order.iter().enumerate()).for_each(|(at, &piece)| place[piece] = Some(at));
    for (&face, &piece) in soup.faces.iter().zip(piece_of) {
        if let Some(at) = place[piece as usize] {
            shells[at].add(soup, face);
        }
    }
    for (at, shell) in shells.iter().enumerate().skip(1) {
        let mut others = shells.iter().enumerate().filter(|(other, _)| *other != at);
        let is_flat = shell.area_vector.norm() > FLAT * pieces[order[at]].area;
        is_kept[order[at]] = !is_flat && !others.any(|(_, other)| other.encloses(shell, soup));
    }
    Some(is_kept)
}

/// A piece's faces, and the box around them.
#[derive(Default)]
struct Shell {
    faces: Vec<[u32; 3]>,
    area_vector: Vector3<f64>,
    bounds: Option<[Vector3<f64>; 2]>,
}

impl Shell {
    fn add(&mut self, soup: &Soup, face: [u32; 3]) {
        let [a, b, c] = soup.corners(face);
        let [low, high] = self.bounds.unwrap_or([a, a]);
        self.bounds = Some([low.inf(&a).inf(&b).inf(&c), high.sup(&a).sup(&b).sup(&c)]);
        self.area_vector += 0.5 * (b - a).cross(&(c - a));
        self.faces.push(face);
    }

    fn encloses(&self, inner: &Self, soup: &Soup) -> bool {
        let voter =
            |at: usize| soup.point(inner.faces[(2 * at + 1) * inner.faces.len() / (2 * VOTERS)][0]);
        (0..VOTERS)
            .map(voter)
            .all(|point| self.contains(point, soup))
    }

    /// By the generalised winding number (Jacobson et al., 2013), which a few holes hardly change.
    fn contains(&self, point: Vector3<f64>, soup: &Soup) -> bool {
        let half_solid_angle = |&face: &[u32; 3]| {
            let [a, b, c] = soup.corners(face).map(|corner| corner - point);
            let [la, lb, lc] = [a, b, c].map(|it| it.norm());
            let across = la * lb * lc + a.dot(&b) * lc + b.dot(&c) * la + c.dot(&a) * lb;
            a.cross(&b).dot(&c).atan2(across)
        };
        self.bounds
            .is_some_and(|[low, high]| low <= point && point <= high)
            && (self.faces.iter().map(half_solid_angle).sum::<f64>() / TAU).abs() > 0.5
    }
}
