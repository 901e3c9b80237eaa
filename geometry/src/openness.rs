//! How much of the sky each face of a surface sees: ambient occlusion, by depth buffers.

use nalgebra::Vector3;

use crate::{Mesh, tangents};

/// A pixel's side, at unit area: about a millimetre on a femur.
const PIXEL: f32 = 0.005;
/// The most pixels along an image's side. Those of a very long thing are larger.
const MOST_PIXELS: f32 = 512.0;
/// A face is looked for this many pixels above itself, so that it does not hide itself.
const LIFT: f32 = 1.5;
/// Steps of the R2 sequence (Roberts, 2018), whose first terms are evenly spread, however many.
const STEPS: [f32; 2] = [0.754_877_7, 0.569_840_3];

/// Views of a mesh of about unit area from ever more directions.
pub(crate) struct Openness<'a> {
    mesh: &'a Mesh,
    /// Each face's middle and unit normal.
    faces: Vec<(Vector3<f32>, Vector3<f32>)>,
    /// For each face, the sums of the cosines to the directions that see it, and to all before it.
    sums: Vec<[f32; 2]>,
    axes: usize,
}

impl<'a> Openness<'a> {
    pub(crate) fn of(mesh: &'a Mesh) -> Self {
        let face = |&face: &[u32; 3]| {
            let [a, b, c] = mesh.corners(face);
            (
                (a + b + c) / 3.0,
                crate::unit_or_zero(mesh.area_vector(face)),
            )
        };
        Self {
            faces: mesh.faces.iter().map(face).collect(),
            sums: vec![[0.0; 2]; mesh.faces.len()],
            axes: 0,
            mesh,
        }
    }

    /// For each face, from 0 if it is hidden to 1, once it has been looked at both ways along so many axes.
    pub(crate) fn after(&mut self, axes: usize) -> Vec<f32> {
        while self.axes < axes {
            let [height, around] = STEPS.map(|step| (0.5 + step * self.axes as f32).fract());
            let (sine, cosine) = (around * std::f32::consts::TAU).sin_cos();
            let radius = (1.0 - height * height).sqrt();
            self.look_along(Vector3::new(radius * cosine, radius * sine, height));
            self.axes += 1;
        }
        let share = |&[seen, all]: &[f32; 2]| seen / all.max(f32::MIN_POSITIVE);
        self.sums.iter().map(share).collect()
    }

    fn look_along(&mut self, axis: Vector3<f32>) {
        let [across, up] = tangents(axis).map(|it| it.normalize());
        let turned =
            |point: &Vector3<f32>| Vector3::new(across.dot(point), up.dot(point), axis.dot(point));
        let mut points: Vec<_> = self.mesh.points.iter().map(turned).collect();
        let low = points
            .iter()
            .fold(Vector3::repeat(f32::MAX), |low, it| low.inf(it));
        let size = points
            .iter()
            .fold(Vector3::zeros(), |size, it| size.sup(&(it - low)));
        let pixel = PIXEL.max(size.xy().max() / MOST_PIXELS);
        points.iter_mut().for_each(|it| *it = (*it - low) / pixel);
        let mut image = Depths::new([size.x, size.y].map(|it| (it / pixel) as usize + 2));
        for face in &self.mesh.faces {
            image.draw(face.map(|it| points[it as usize]));
        }
        for ((middle, normal), [seen, all]) in self.faces.iter().zip(&mut self.sums) {
            let normal = turned(normal);
            let point = (turned(middle) - low) / pixel + LIFT * normal;
            let [lowest, highest] = image.at(point.x, point.y);
            let is_seen = if normal.z > 0.0 {
                point.z >= highest
            } else {
                point.z <= lowest
            };
            *seen += normal.z.abs() * f32::from(is_seen);
            *all += normal.z.abs();
        }
    }
}

/// The lowest and the highest z above each point of a grid of whole numbers.
struct Depths {
    size: [usize; 2],
    ranges: Vec<[f32; 2]>,
}

impl Depths {
    const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

    fn new(size: [usize; 2]) -> Self {
        let ranges = vec![Self::EMPTY; size[0] * size[1]];
        Self { size, ranges }
    }

    fn at(&self, x: f32, y: f32) -> [f32; 2] {
        // A negative coordinate wraps to beyond the grid.
        let [x, y] = [x, y].map(|it| ((it + 4.5) as isize - 4) as usize);
        match x < self.size[0] && y < self.size[1] {
            true => self.ranges[x + y * self.size[0]],
            false => Self::EMPTY,
        }
    }

    fn draw(&mut self, [a, b, c]: [Vector3<f32>; 3]) {
        let (low, high) = (a.inf(&b).inf(&c), a.sup(&b).sup(&c));
        let (ab, ac) = (b - a, c - a);
        let inverse = ab.xy().perp(&ac.xy()).recip();
        for y in low.y as usize + 1..=high.y as usize {
            for x in low.x as usize + 1..=high.x as usize {
                let (right, up) = (x as f32 - a.x, y as f32 - a.y);
                let u = (right * ac.y - up * ac.x) * inverse;
                let v = (up * ab.x - right * ab.y) * inverse;
                if u >= 0.0 && v >= 0.0 && u + v <= 1.0 {
                    let z = a.z + u * ab.z + v * ac.z;
                    let [lowest, highest] = &mut self.ranges[x + y * self.size[0]];
                    (*lowest, *highest) = (lowest.min(z), highest.max(z));
                }
            }
        }
    }
}
