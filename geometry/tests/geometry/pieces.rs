//! Files of several pieces, and plane cuts.

use isomush_geometry::synthetic::{Creature, Species, Specimen, icosphere};
use isomush_geometry::{Cuts, DefectKind, Mesh};
use nalgebra::Vector3;

use crate::checks::volume;
use crate::zoo::File;

#[test]
fn pieces_of_some_size_are_kept_and_turned_outward_but_no_cavity_and_no_floor() {
    let ball =
        |radius: f64, x: f64| File::of(&icosphere(3)).moved(move |p| radius * p + Vector3::x() * x);
    let mut inside_out = ball(0.5, 2.0);
    (inside_out.triangles.iter_mut()).for_each(|face| face.swap(1, 2));
    let floor = File::sheet([30, 30], |u, v| [2.0 * u, 2.0 * v, -2.0]);
    let (cavity, crumb) = (ball(0.7, 0.1), ball(0.05, -2.0));
    let file = [inside_out, ball(0.2, -1.3), floor, cavity, crumb].into_iter();
    let surface = file.fold(File::sphere(), File::and).repaired();
    assert_eq!(
        (surface.mesh.pieces().count, surface.topology.islands),
        (3, 3)
    );
    assert!(
        surface
            .defects
            .iter()
            .any(|it| it.kind == DefectKind::InsideOut)
    );
    let balls = 4.0 / 3.0 * std::f64::consts::PI * (1.0 + 0.125 + 0.008);
    let enclosed = f64::from(volume(&surface.mesh)) * surface.frame.scale.powi(3);
    assert!((enclosed / balls - 1.0).abs() < 0.01, "{enclosed}");
}

#[test]
fn a_cut_is_found_capped_or_open_but_not_on_a_ball_that_is_coarse_or_worn_flat() {
    let cuts = |mesh: &Mesh| {
        let mesh = File::of(mesh).repaired().mesh;
        let cuts = Cuts::of(&mesh, &mesh.pieces());
        (cuts.is_cut, cuts.cap.contains(&true))
    };
    let mut cut = Specimen::bone(1, 3000, 0.5);
    assert_eq!(cuts(&cut.mesh()), (true, true));
    (cut.triangles).retain(|face| face.iter().any(|&it| cut.upright[it as usize].z > 1e-4));
    assert_eq!(cuts(&cut.mesh()), (true, false));

    let mut worn = icosphere(4);
    (worn.points.iter_mut()).for_each(|point| point.z = point.z.min(0.97));
    let fox = Creature::new(Species::Fox, 0).scan(1, 3000);
    for whole in [
        worn,
        icosphere(1),
        fox.mesh(),
        Specimen::bone(1, 3000, 1.0).mesh(),
    ] {
        assert_eq!(cuts(&whole), (false, false));
    }
}
