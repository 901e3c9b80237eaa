//! Bends a finished fit so that some of its points lie exactly where the user says.
//!
//! Each point moves its surroundings by a smooth bump, and the bumps' heights are solved for
//! together. The move is made in steps, and after each the vertices go back onto the scan.

use isomush_geometry::Mesh;
use nalgebra::{DMatrix, Vector3};

use super::{Fit, Oriented, SurfacePoint};

/// A bump falls off over about 1 / √this, at unit area. Wider ones move points that were right, and
/// narrower ones fold the surface.
const PULL: f32 = 700.0;
/// The share of what is left of the way that each step takes. The last two only correct the return to the scan.
const STEPS: [f32; 6] = [0.25, 0.33, 0.5, 1.0, 1.0, 1.0];
/// Keeps the system solvable where two landmarks are one point, which then lies between their goals.
const RIDGE: f64 = 1e-4;

impl Fit<'_> {
    /// Takes each point of the template to its goal.
    pub(crate) fn meet(&mut self, goals: &[(SurfacePoint, Vector3<f32>)]) {
        if goals.is_empty() {
            return;
        }
        let faces = &self.template.mesh.faces;
        let bumps = self.bumps(goals);
        let height = |at: usize, of: usize| {
            let height = goals[at].0.of(faces, |it| Vector3::repeat(bumps[of][it])).x;
            f64::from(height) + RIDGE * f64::from(at == of)
        };
        let Some(inverse) = DMatrix::from_fn(goals.len(), goals.len(), height).try_inverse() else {
            return;
        };
        let above = self.heights_above_scan();
        for (step, share) in (1..).zip(STEPS) {
            let way = |(from, to): &(SurfacePoint, Vector3<f32>)| {
                (to - from.of(faces, |it| self.vertices[it].point)).cast::<f64>()
            };
            let ways: Vec<_> = goals.iter().map(way).collect();
            for (bump, row) in bumps.iter().zip(inverse.row_iter()) {
                let top: Vector3<f64> = ways.iter().zip(&row).map(|(way, it)| way * *it).sum();
                for (vertex, height) in self.vertices.iter_mut().zip(bump) {
                    vertex.point += top.cast() * (share * height);
                }
            }
            if step < STEPS.len() {
                self.return_to_heights(&above);
            }
        }
    }

    /// For each goal, a smooth function of the vertices that is about 1 at its point.
    fn bumps(&self, goals: &[(SurfacePoint, Vector3<f32>)]) -> Vec<Vec<f32>> {
        let (template, factor) = (self.template, self.template.factorise(|_| PULL));
        let bump = |(point, _): &(SurfacePoint, Vector3<f32>)| {
            let mut values = vec![[0.0]; template.len()];
            for (corner, weight) in template.mesh.faces[point.face as usize]
                .into_iter()
                .zip(point.weights)
            {
                values[corner as usize] = [weight];
            }
            // One solve leaves a spike at the point, and the second rounds it.
            factor.solve(&mut values);
            (values.iter_mut().zip(&template.mass)).for_each(|([value], mass)| *value *= mass);
            factor.solve(&mut values);
            let top = values
                .iter()
                .map(|it| it[0])
                .fold(f32::MIN_POSITIVE, f32::max);
            values.iter().map(|it| it[0] / top).collect()
        };
        goals.iter().map(bump).collect()
    }

    /// For each vertex, the scan's normal beneath it, and how far along that it is from the scan.
    fn heights_above_scan(&mut self) -> Vec<(Vector3<f32>, f32)> {
        self.follow_forward();
        let (theirs, mesh): (&[Oriented], &Mesh) =
            (&self.surface.vertices, &self.surface.scan.mesh);
        let scan = (mesh, theirs, &self.surface.geometry.neighbours);
        let feet = SurfacePoint::nearest_to_all(&self.vertices, self.forward.clone(), scan);
        let height = |(vertex, foot): (&Oriented, SurfacePoint)| {
            let normal = foot.of(&mesh.faces, |it| theirs[it].normal);
            let apart = vertex.point - foot.of(&mesh.faces, |it| theirs[it].point);
            (normal, apart.dot(&normal))
        };
        self.vertices.iter().zip(feet).map(height).collect()
    }

    fn return_to_heights(&mut self, wanted: &[(Vector3<f32>, f32)]) {
        for (at, (normal, height)) in self.heights_above_scan().into_iter().enumerate() {
            if self.present[at] {
                self.vertices[at].point += normal * (wanted[at].1 - height);
            }
        }
    }
}
