//! A shape's own axes, and which way up it is shown.

use isomush_algebra::Matrix;
use isomush_geometry::{Mesh, PointIndex, tangents, unit_or_zero};
use nalgebra::{Matrix3, Rotation3, Vector3};

/// An animal is tilted by up to so many degrees to put its feet on the ground.
const MOST_TILT: i8 = 35;
/// A surface has a front if its mean normal is this long. A hemisphere's is 0.5.
const ONE_SIDED: f32 = 0.2;
/// The strip down the middle of a face is this share of its root-mean-square radius to either side.
const MIDLINE: f32 = 0.3;

/// The centre of a surface, and its principal axes as a rotation.
pub(crate) struct Axes {
    pub(crate) centre: Vector3<f32>,
    /// Takes the longest axis to x and the shortest to z.
    pub(crate) rotation: Matrix3<f32>,
}

impl Axes {
    pub(crate) fn of(mesh: &Mesh) -> Self {
        let areas = mesh.vertex_areas();
        let weighted = || mesh.points.iter().zip(&areas);
        let centre = weighted()
            .map(|(&at, &area)| at * area)
            .sum::<Vector3<f32>>()
            / mesh.area() as f32;
        let moment = |row: usize, col: usize| {
            let terms =
                weighted().map(|(&at, area)| (at - centre)[row] * (at - centre)[col] * area);
            terms.sum()
        };
        let vectors = Matrix::from_fn(3, 3, moment).symmetric_eigen();
        let vectors = vectors.map_or(Matrix::identity(3, 3), |(_, vectors)| vectors);
        let [x, y] = [0, 1].map(|row| Vector3::from_column_slice(vectors.row(row)));
        Self {
            centre,
            rotation: Matrix3::from_columns(&[x, y, x.cross(&y)]).transpose(),
        }
    }

    /// A guess at how to show a body, with y up and z towards the viewer. An open surface is seen from
    /// the front, like a face. One that is wider than it is deep stands like a person; any other is
    /// seen from the side, like a dog.
    pub(crate) fn upright(mesh: &Mesh) -> Self {
        let own = Self::of(mesh);
        let points: Vec<Vector3<f32>> = mesh.points.iter().map(|&at| own.apply(at)).collect();
        let index = PointIndex::new(
            &points
                .iter()
                .map(|&at| at.into())
                .collect::<Vec<[f32; 3]>>(),
        );
        let asymmetry = |axis: Vector3<f32>| -> f32 {
            let reflected = points.iter().map(|&at| at - 2.0 * at.dot(&axis) * axis);
            reflected.map(|at| index.nearest(at.as_ref()).1).sum()
        };
        let reach = |axis: Vector3<f32>| points.iter().map(|at| at.dot(&axis)).fold(0.0, f32::max);
        let further_end = |axis: Vector3<f32>| axis * (reach(axis) - reach(-axis)).signum();
        let faces = mesh.faces.iter().map(|&face| mesh.area_vector(face));
        let (sum, area) = faces.fold((Vector3::zeros(), 0.0), |(sum, area), it| {
            (sum + it, area + it.norm())
        });
        let (down, front) = if sum.norm() > ONE_SIDED * area {
            let front = (own.rotation * sum).normalize();
            let turned = |degrees: u8| {
                Rotation3::new(front * f32::from(degrees).to_radians()) * tangents(front)[0]
            };
            let sides = (0..180)
                .step_by(4)
                .map(turned)
                .map(|it| (asymmetry(it), it));
            let side = sides
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(Vector3::x(), |it| it.1);
            (own.below_the_nose(mesh, front, side), front)
        } else if asymmetry(Vector3::y()) < asymmetry(Vector3::z()) {
            // Feet are further from the centre than a head is.
            (further_end(Vector3::x()), further_end(Vector3::z()))
        } else {
            // Legs, unlike a head or a tail, stand out to the sides.
            let legs: f32 = points.iter().map(|at| at.y * at.z * at.z).sum();
            let tilted = |degrees| {
                Rotation3::new(Vector3::z() * f32::from(degrees).to_radians())
                    * Vector3::y()
                    * legs.signum()
            };
            let steadiest = (-MOST_TILT..=MOST_TILT)
                .map(tilted)
                .min_by(|&a, &b| reach(a).total_cmp(&reach(b)));
            (steadiest.unwrap_or(Vector3::y()), further_end(Vector3::z()))
        };
        let up = -down;
        Self {
            rotation: Matrix3::from_columns(&[up.cross(&front), up, front]).transpose()
                * own.rotation,
            ..own
        }
    }

    /// Of the two directions along the plane of symmetry, that which the steepest slopes face: those
    /// under the brow, the nose and the chin. All directions are in these axes.
    fn below_the_nose(&self, mesh: &Mesh, front: Vector3<f32>, side: Vector3<f32>) -> Vector3<f32> {
        let squares = mesh
            .points
            .iter()
            .map(|at| (at - self.centre).norm_squared());
        let reach = MIDLINE * (squares.sum::<f32>() / mesh.points.len() as f32).sqrt();
        let is_near =
            |face: &&[u32; 3]| self.apply(mesh.corners(**face)[0]).dot(&side).abs() < reach;
        let along = front.cross(&side);
        let steepness = |&face: &[u32; 3]| {
            let normal = self.rotation * mesh.area_vector(face);
            normal.norm() * unit_or_zero(normal).dot(&along).powi(7)
        };
        along
            * (mesh
                .faces
                .iter()
                .filter(is_near)
                .map(steepness)
                .sum::<f32>())
            .signum()
    }

    pub(crate) fn apply(&self, point: Vector3<f32>) -> Vector3<f32> {
        self.rotation * (point - self.centre)
    }
}
