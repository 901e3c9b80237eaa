//! Texture coordinates for another scan's triangles.
//!
//! A triangle whose corners fall on two sides of a seam would be smeared with everything that lies
//! between them in the image. So each takes all its UVs from the side on which its centre falls.

use std::collections::HashMap;

use isomush_matching::SurfacePoint;
use nalgebra::{Vector2, Vector3};

use super::place::Skin;
use crate::walker::Walker;

/// The source's triangles, cut apart along the seams of its texture.
pub(super) struct Charts<'a> {
    whole: &'a Walker,
    cut: Walker,
    uvs: Vec<[Vector2<f32>; 3]>,
    images: Vec<Option<u32>>,
}

impl<'a> Charts<'a> {
    /// `uvs` has the corners of each triangle of the file, and `images` its image if there are several.
    pub(super) fn new(skin: &'a Skin, uvs: &[[[f32; 2]; 3]], images: &[Option<u32>]) -> Self {
        let images: Vec<_> = (skin.triangles.iter().map(|&at| *images.get(at as usize)?)).collect();
        let uvs: Vec<_> = skin
            .triangles
            .iter()
            .map(|&at| uvs[at as usize].map(Vector2::from))
            .collect();
        let mut numbers = HashMap::new();
        let mut split = |face: usize| {
            [0, 1, 2].map(|corner| {
                let (joint, uv) = (
                    skin.walker.joints()[face][corner],
                    uvs[face][corner].map(f32::to_bits),
                );
                let next = numbers.len() as u32;
                *numbers.entry((joint, uv, images[face])).or_insert(next)
            })
        };
        let joints = (0..uvs.len()).map(&mut split).collect();
        Self {
            cut: Walker::with_joints(skin.walker.mesh.clone(), joints, numbers.len()),
            whole: &skin.walker,
            uvs,
            images,
        }
    }

    /// The UVs and the image of a triangle whose corners match these points of the source.
    pub(super) fn find(&self, corners: [Option<SurfacePoint>; 3]) -> ([[f32; 2]; 3], Option<u32>) {
        let Some(any) = corners.into_iter().flatten().next() else {
            return ([[0.0; 2]; 3], None);
        };
        let corners = corners.map(|corner| corner.unwrap_or(any));
        let points = corners.map(|corner| self.whole.position(corner));
        let centre = self
            .whole
            .walk(any.face, points.iter().sum::<Vector3<f32>>() / 3.0)
            .face;
        let uvs = [0, 1, 2].map(|at| {
            let (own, reached) = (corners[at], self.cut.walk(centre, points[at]));
            let [here, there] =
                [own, reached].map(|surface_point| self.cut.joints()[surface_point.face as usize]);
            let is_same_side = here.iter().any(|joint| there.contains(joint));
            let surface_point = if is_same_side { own } else { reached };
            let terms = self.uvs[surface_point.face as usize]
                .into_iter()
                .zip(surface_point.weights);
            terms
                .map(|(uv, weight)| uv * weight)
                .sum::<Vector2<f32>>()
                .into()
        });
        (uvs, self.images[centre as usize])
    }
}
