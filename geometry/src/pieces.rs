//! The connected pieces of a mesh, and the shortest bridges between them.

use serde::{Deserialize, Serialize};

use crate::sets::Sets;
use crate::{Mesh, PointIndex};

/// Which piece each vertex is in. Pieces are numbered in the order of their first vertices.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pieces {
    /// For each vertex.
    pub of: Vec<u32>,
    /// How many there are.
    pub count: u32,
}

impl Pieces {
    /// For each vertex, whether any vertex of its piece is marked.
    pub fn with_any(&self, is_marked: impl Iterator<Item = bool>) -> Vec<bool> {
        let mut has_one = vec![false; self.count as usize];
        (self.of.iter().zip(is_marked)).for_each(|(&piece, it)| has_one[piece as usize] |= it);
        self.of
            .iter()
            .map(|&piece| has_one[piece as usize])
            .collect()
    }
}

impl Mesh {
    /// The sets of vertices that edges connect.
    pub fn pieces(&self) -> Pieces {
        let mut sets = Sets::new(self.points.len());
        for &[a, b, c] in &self.faces {
            sets.unite(a, b);
            sets.unite(a, c);
        }
        let (mut of, mut count) = (sets.into_names(), 0);
        for vertex in 0..of.len() {
            // A set is named by its first member, which has its number by now.
            let is_first = of[vertex] as usize == vertex;
            of[vertex] = if is_first {
                count
            } else {
                of[of[vertex] as usize]
            };
            count += u32::from(is_first);
        }
        Pieces { of, count }
    }

    /// The nearest pairs of vertices that join all pieces into one: a minimum spanning tree. They
    /// stand for the joints, and keep distances finite and the Laplacian's kernel constant.
    pub fn bridges(&self) -> Vec<[u32; 2]> {
        let pieces = self.pieces();
        let mut is_joined = vec![false; pieces.count as usize];
        // For each vertex, its squared distance from the joined pieces, and the vertex there.
        let mut nearest = vec![(f32::INFINITY, 0); self.points.len()];
        let (mut bridges, mut newest) = (Vec::new(), 0);
        for _ in 1..pieces.count {
            is_joined[newest as usize] = true;
            let vertices = || (0u32..).zip(&pieces.of);
            let members = vertices().filter(|(_, piece)| **piece == newest);
            let members: Vec<u32> = members.map(|(vertex, _)| vertex).collect();
            let point = |&vertex: &u32| self.points[vertex as usize].into();
            let index = PointIndex::<3>::new(&members.iter().map(point).collect::<Vec<_>>());
            let rest = || vertices().filter(|(_, piece)| !is_joined[**piece as usize]);
            for (vertex, _) in rest() {
                let (found, gap) = index.nearest(&point(&vertex));
                if gap < nearest[vertex as usize].0 {
                    nearest[vertex as usize] = (gap, members[found as usize]);
                }
            }
            let next = rest().min_by_key(|(vertex, _)| nearest[*vertex as usize].0.to_bits());
            let Some((vertex, &piece)) = next else { break };
            bridges.push([nearest[vertex as usize].1, vertex]);
            newest = piece;
        }
        bridges
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Geodesics;
    use crate::synthetic::icosphere;
    use nalgebra::Vector3;

    #[test]
    fn balls_in_a_row_are_bridged_from_each_to_the_next() {
        let (ball, mut row) = (icosphere(2), Mesh::default());
        for place in [0.0, 5.0, 2.5] {
            let first = row.points.len() as u32;
            (row.faces).extend(ball.faces.iter().map(|face| face.map(|it| it + first)));
            (row.points).extend(ball.points.iter().map(|it| it + Vector3::x() * place));
        }
        let pieces = row.pieces();
        let piece_of = |ends: &[u32; 2]| ends.map(|end| pieces.of[end as usize]);
        let joined: Vec<_> = row.bridges().iter().map(piece_of).collect();
        assert_eq!((pieces.count, joined), (3, vec![[0, 2], [2, 1]]));
        let reach = Geodesics::of(&row).distances(&[0]);
        assert!(reach.iter().all(|&far| far < 12.0));
        assert!(ball.bridges().is_empty());
    }
}
