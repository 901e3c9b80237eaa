//! A scan as the registration sees it.

use std::sync::Arc;

use nalgebra::{Vector3, Vector4};

use super::Oriented;
use crate::Scan;
use crate::scan::Geometry;

/// The steps, and the steps to a unit, of the table that takes curvatures to another size.
const TABLE: (usize, f32) = (192, 16.0);

/// A scan at the template's scale, with what is needed to slide over it.
pub(crate) struct ScanSurface<'a> {
    pub(crate) scan: &'a Scan,
    /// For a part: its size as a share of the template's, by which its vertices are multiplied.
    pub(crate) part: Option<f32>,
    pub(crate) vertices: Vec<Oriented>,
    pub(crate) geometry: Arc<Geometry>,
    /// Whether each vertex is on an open boundary or, in a part, on the cap of a cut.
    pub(crate) rim: Vec<bool>,
    pub(crate) features: Vec<Vector4<f32>>,
    /// Each feature's gradient, with a fourth entry so that it is one load.
    pub(crate) slopes: Vec<[Vector4<f32>; 4]>,
}

impl<'a> ScanSurface<'a> {
    pub(crate) fn new(scan: &'a Scan, part: Option<f32>) -> Self {
        Self::with(scan, scan.geometry(), part)
    }

    /// A scan as a whole, and then its mirror `image` if there is one.
    pub(crate) fn sides(scan: &'a Scan, image: Option<&'a Scan>) -> Vec<Self> {
        let geometry = scan.geometry();
        let side = |it| Self::with(it, Arc::clone(&geometry), None);
        [scan].into_iter().chain(image).map(side).collect()
    }

    /// The same scan as a part of some size or, without one, as a whole.
    pub(crate) fn at_size(&self, part: Option<f32>) -> Self {
        Self::with(self.scan, Arc::clone(&self.geometry), part)
    }

    fn with(scan: &'a Scan, geometry: Arc<Geometry>, part: Option<f32>) -> Self {
        let (size, side) = (part.unwrap_or(1.0), scan.side());
        let vertex = |(point, normal): (&Vector3<f32>, &Vector3<f32>)| {
            Oriented::new(point * size, normal.component_mul(&side.xyz()))
        };
        let (mut features, mut slopes) = (scan.features.clone(), geometry.slopes.clone());
        let mut rim = geometry.rim.clone();
        if scan.is_reflected {
            slopes
                .as_flattened_mut()
                .iter_mut()
                .for_each(|it| it.x = -it.x);
        }
        if part.is_some() {
            resize(&mut features, &mut slopes, size);
            (rim.iter_mut().zip(&scan.cuts.cap)).for_each(|(is_rim, is_cap)| *is_rim |= is_cap);
        }
        Self {
            vertices: scan
                .mesh
                .points
                .iter()
                .zip(&geometry.normals)
                .map(vertex)
                .collect(),
            scan,
            part,
            rim,
            geometry,
            features,
            slopes,
        }
    }

    /// The factor from the scan's own frame to the template's scale.
    pub(crate) fn size(&self) -> f32 {
        self.part.unwrap_or(1.0)
    }

    /// The features at a point near a vertex.
    #[inline(always)]
    pub(crate) fn features_at(&self, vertex: usize, point: Vector3<f32>) -> Vector4<f32> {
        let offset = point - self.vertices[vertex].point;
        let [a, b, c, d] = &self.slopes[vertex];
        let rise = |slope: &Vector4<f32>| slope.xyz().dot(&offset);
        self.features[vertex] + Vector4::new(rise(a), rise(b), rise(c), rise(d))
    }
}

/// Features are compressed curvatures, so on a surface of another `size` each k is asinh(sinh(k) / size).
/// Beyond the table that is a straight line.
fn resize(features: &mut [Vector4<f32>], slopes: &mut [[Vector4<f32>; 4]], size: f32) {
    let (middle, inverse) = ((TABLE.0 / 2) as f32, size.recip());
    let exact = |at: usize| (((at as f32 - middle) / TABLE.1).sinh() * inverse).asinh();
    let table: [f32; TABLE.0 + 1] = std::array::from_fn(exact);
    for (features, slopes) in features.iter_mut().zip(slopes) {
        for (feature, slope) in features.data.0[0].iter_mut().zip(slopes) {
            let place = *feature * TABLE.1 + middle;
            let step = (place as i32).clamp(0, TABLE.0 as i32 - 1);
            let (low, high) = (table[step as usize], table[step as usize + 1]);
            *feature = low + (high - low) * (place - step as f32);
            *slope *= (high - low) * TABLE.1 * inverse;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resized_features_and_their_slopes_follow_the_formula() {
        for (size, k) in [
            (0.3, 0.02),
            (0.3, -1.3),
            (0.8, 0.51),
            (2.0, 2.4),
            (0.5, -9.0f32),
        ] {
            let (mut features, mut slopes) = ([Vector4::repeat(k)], [[Vector4::x(); 4]]);
            resize(&mut features, &mut slopes, size);
            let wanted = (k.sinh() / size).asinh();
            let slope = k.cosh() / wanted.cosh() / size / size;
            assert!((features[0].w - wanted).abs() < 3e-3);
            assert!((slopes[0][3].x / slope - 1.0).abs() < 0.05);
        }
    }
}
