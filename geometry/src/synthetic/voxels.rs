//! The surface of a set of voxels, as a segmentation gives it.

use std::collections::BTreeMap;

use nalgebra::Vector3;

use super::Specimen;

impl Specimen {
    /// The outside of the unit cubes that are solid, among `size` along each axis. Its truth is empty.
    pub fn of_voxels(size: [i32; 3], is_solid: impl Fn([i32; 3]) -> bool) -> Self {
        let is_inside = |cell: [i32; 3]| (0..3).all(|axis| (0..size[axis]).contains(&cell[axis]));
        let is_solid = |cell| is_inside(cell) && is_solid(cell);
        let cell = |at: i32| {
            [
                at % size[0],
                at / size[0] % size[1],
                at / (size[0] * size[1]),
            ]
        };
        let (mut numbers, mut points, mut triangles) = (BTreeMap::new(), Vec::new(), Vec::new());
        for cell in (0..size.iter().product())
            .map(cell)
            .filter(|&it| is_solid(it))
        {
            for (axis, side) in (0..6).map(|face| (face / 2, face as i32 % 2)) {
                let mut beyond = cell;
                beyond[axis] += 2 * side - 1;
                if is_solid(beyond) {
                    continue;
                }
                let [a, b, c, d] =
                    [(0, 0), (side, 1 - side), (1, 1), (1 - side, side)].map(|(u, v)| {
                        let mut corner = cell;
                        corner[axis] += side;
                        corner[(axis + 1) % 3] += u;
                        corner[(axis + 2) % 3] += v;
                        *numbers.entry(corner).or_insert_with(|| {
                            points.push(Vector3::from(corner.map(|x| x as f32)));
                            points.len() as u32 - 1
                        })
                    });
                triangles.extend([[a, b, c], [a, c, d]]);
            }
        }
        Self {
            positions: points.iter().map(|at| at.cast::<f64>().into()).collect(),
            triangles,
            truth: Vec::new(),
            upright: points.clone(),
            at_ease: points,
        }
    }
}
