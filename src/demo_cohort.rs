//! The demo's two groups: foxes that stand alike, of which every second one has a full belly.
//! The older ones are taller.

use isomush_formats::{Appearance, RawMesh, write_ply};
use isomush_geometry::synthetic::Creature;
use nalgebra::Vector3;

/// Eight in each group: enough for a test at each vertex, and matched in a few seconds.
const FOXES: u64 = 16;
const VERTICES: usize = 2000;
/// The share of its random pose that each fox keeps. That is the variation within a group.
const POSE: f32 = 0.15;
/// The middle of the waist, and how far from it the swelling reaches. A fox is 2.8 long.
const WAIST: Vector3<f32> = Vector3::new(-0.08, 0.88, 0.0);
const REACH: f32 = 0.25;
/// How much the waist grows at most.
const SWELLING: f32 = 0.6;
/// The share by which a fox grows taller in a year.
const GROWTH: f32 = 0.012;

/// `cohort/NAME.ply`, `groups.csv` and `study.csv`.
pub(crate) fn files(fox: &Creature) -> Vec<(String, Vec<u8>)> {
    let (mut files, mut table) = (Vec::new(), String::from("scan,group\n"));
    let mut study = String::from("scan,diet,age\n");
    for number in 1..=FOXES {
        let age = 2 + number * 3 % 8 + 2 * (1 - number % 2);
        let (group, swelling) = [("fed", SWELLING), ("lean", 0.0)][number as usize % 2];
        let mut scan = fox.scan(number, VERTICES);
        let point = |(at_ease, posed): (&Vector3<f32>, &Vector3<f32>)| {
            let outward = at_ease - WAIST;
            let growth = swelling * (-outward.norm_squared() / REACH.powi(2)).exp();
            let mut point = at_ease.lerp(posed, POSE) + outward * growth;
            point.y *= 1.0 + GROWTH * age as f32;
            point.cast().into()
        };
        scan.positions = scan.at_ease.iter().zip(&scan.upright).map(point).collect();
        let scan = scan.shuffled(number);
        let mesh = RawMesh::new(scan.positions, scan.triangles);
        let name = format!("fox{number:02}");
        let bytes = write_ply(&mesh, &Appearance::default());
        files.push((format!("cohort/{name}.ply"), bytes));
        table += &format!("{name},{group}\n");
        study += &format!("{name},{group},{age}\n");
    }
    files.push(("study.csv".to_owned(), study.into_bytes()));
    files.push(("groups.csv".to_owned(), table.into_bytes()));
    files
}
