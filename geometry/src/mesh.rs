//! A triangle mesh and its neighbourhoods.

use crate::unit_or_zero;
use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

/// Points and the triangles between them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Mesh {
    /// Vertex positions.
    pub points: Vec<Vector3<f32>>,
    /// Corners, anticlockwise when seen from outside.
    pub faces: Vec<[u32; 3]>,
}

impl Mesh {
    /// The positions of a face's corners.
    #[inline]
    pub fn corners(&self, face: [u32; 3]) -> [Vector3<f32>; 3] {
        face.map(|vertex| self.points[vertex as usize])
    }

    /// A face's normal, as long as the face is large.
    #[inline]
    pub fn area_vector(&self, face: [u32; 3]) -> Vector3<f32> {
        let [a, b, c] = self.corners(face);
        0.5 * (b - a).cross(&(c - a))
    }

    /// Its mirror image, with x negated, and still facing outward.
    pub fn reflected(&self) -> Self {
        let image = |it: &Vector3<f32>| Vector3::new(-it.x, it.y, it.z);
        Self {
            points: self.points.iter().map(image).collect(),
            faces: self.faces.iter().map(|&[a, b, c]| [a, c, b]).collect(),
        }
    }

    /// The area of all faces.
    pub fn area(&self) -> f64 {
        let areas = self.faces.iter().map(|&f| self.area_vector(f).norm());
        areas.map(f64::from).sum()
    }

    /// Area-weighted unit normals; zero where the faces around a vertex cancel.
    pub fn vertex_normals(&self) -> Vec<Vector3<f32>> {
        let mut normals = vec![Vector3::zeros(); self.points.len()];
        for &face in &self.faces {
            let normal = self.area_vector(face);
            for vertex in face {
                normals[vertex as usize] += normal;
            }
        }
        for normal in &mut normals {
            *normal = unit_or_zero(*normal);
        }
        normals
    }

    /// A third of the area of the faces around each vertex.
    pub fn vertex_areas(&self) -> Vec<f32> {
        let mut areas = vec![0.0; self.points.len()];
        for &face in &self.faces {
            let third = self.area_vector(face).norm() / 3.0;
            for vertex in face {
                areas[vertex as usize] += third;
            }
        }
        areas
    }

    /// The faces around each vertex, in ascending order.
    pub fn vertex_faces(&self) -> Adjacency {
        let numbered = self.faces.iter().zip(0..);
        let pairs = numbered.flat_map(|(face, number)| face.map(|vertex| (vertex, number)));
        Adjacency::from_pairs(self.points.len(), pairs)
    }

    /// The vertices that share an edge with each vertex, in ascending order.
    pub fn vertex_neighbours(&self) -> Adjacency {
        let both_ways = |&[a, b, c]: &[u32; 3]| [(a, b), (b, a), (b, c), (c, b), (c, a), (a, c)];
        Adjacency::from_pairs(self.points.len(), self.faces.iter().flat_map(both_ways))
    }
}

/// A sorted list of distinct numbers for each of a range of keys, in one allocation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Adjacency {
    starts: Vec<u32>,
    items: Vec<u32>,
}

impl Adjacency {
    /// Groups `(key, item)` pairs by key and drops repeats.
    pub fn from_pairs(keys: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        let mut ends = vec![0u32; keys + 1];
        pairs
            .clone()
            .for_each(|(key, _)| ends[key as usize + 1] += 1);
        for key in 0..keys {
            ends[key + 1] += ends[key];
        }
        let mut grouped = vec![0; ends[keys] as usize];
        pairs.for_each(|(key, item)| {
            grouped[ends[key as usize] as usize] = item;
            ends[key as usize] += 1;
        });
        let mut starts = Vec::with_capacity(keys + 1);
        let (mut begin, mut written) = (0, 0);
        for &end in &ends[..keys] {
            let first = written;
            starts.push(first as u32);
            grouped[begin..end as usize].sort_unstable();
            for read in begin..end as usize {
                if written == first || grouped[written - 1] != grouped[read] {
                    grouped[written] = grouped[read];
                    written += 1;
                }
            }
            begin = end as usize;
        }
        starts.push(written as u32);
        grouped.truncate(written);
        Self {
            starts,
            items: grouped,
        }
    }

    /// The list of one key.
    #[inline]
    pub fn of(&self, key: usize) -> &[u32] {
        &self.items[self.span(key)]
    }

    /// Where one key's list lies among all items, for arrays kept beside them.
    #[inline]
    pub fn span(&self, key: usize) -> std::ops::Range<usize> {
        self.starts[key] as usize..self.starts[key + 1] as usize
    }

    /// The number of keys.
    pub fn keys(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }
}
