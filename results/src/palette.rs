//! A shape's own axes, and the colours that name the points of the template.

use isomush_algebra::Matrix;
use isomush_geometry::{Mesh, PointIndex};
use nalgebra::{Matrix3, Rotation3, Vector3};

/// The colour of a region that has no match.
pub(crate) const UNMATCHED: [u8; 3] = [160; 3];
/// Each channel runs through this range: bright enough to show shading, and never white.
const CHANNEL_RANGE: (f32, f32) = (80.0, 255.0);
/// An animal is tilted by up to so many degrees to put its feet on the ground.
const MOST_TILT: i8 = 35;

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

    /// A guess at how to show a body, with y up and z towards the viewer. One that is wider than it
    /// is deep stands like a person; any other is seen from the side, like a dog.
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
        let down = if asymmetry(Vector3::y()) < asymmetry(Vector3::z()) {
            // Feet are further from the centre than a head is.
            further_end(Vector3::x())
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
            steadiest.unwrap_or(Vector3::y())
        };
        let (up, front) = (-down, further_end(Vector3::z()));
        Self {
            rotation: Matrix3::from_columns(&[up.cross(&front), up, front]).transpose()
                * own.rotation,
            ..own
        }
    }

    pub(crate) fn apply(&self, point: Vector3<f32>) -> Vector3<f32> {
        self.rotation * (point - self.centre)
    }
}

/// A colour for each vertex of the template. Each channel follows one of its axes, so that a
/// swap of left and right, or of front and back, shows.
pub(crate) fn template_colours(template: &Mesh) -> Vec<[u8; 3]> {
    let axes = Axes::of(template);
    let points: Vec<Vector3<f32>> = template.points.iter().map(|&at| axes.apply(at)).collect();
    let variance = points
        .iter()
        .map(|at| at.component_mul(at))
        .sum::<Vector3<f32>>()
        / points.len() as f32;
    let spread = variance.map(|variance| variance.sqrt().max(1e-6));
    let (low, high) = CHANNEL_RANGE;
    let channel = |deviations: f32| (low + (high - low) / (1.0 + (-1.7 * deviations).exp())) as u8;
    let colour = |at: &Vector3<f32>| {
        let [long, middle, short] = at.component_div(&spread).map(channel).into();
        [long, short / 2 + 95, middle]
    };
    points.iter().map(colour).collect()
}

/// From grey at 0 through amber to red at 1, as in the report.
pub(crate) fn heat(share: f32) -> [u8; 3] {
    let (low, high) = ((1.0 - 2.0 * share).max(0.0), (2.0 * share - 1.0).max(0.0));
    let stops = [[214, 222, 232], [255, 194, 51], [204, 20, 51]];
    blend_colours(stops, [low, 1.0 - low - high, high])
}

/// A colour inside a face.
pub(crate) fn blend_colours(corners: [[u8; 3]; 3], weights: [f32; 3]) -> [u8; 3] {
    [0, 1, 2].map(|channel| {
        let terms = corners.iter().zip(weights);
        let sum: f32 = terms.map(|(at, part)| f32::from(at[channel]) * part).sum();
        sum.round() as u8
    })
}
