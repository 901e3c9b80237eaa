//! The animals' measurements.

use nalgebra::{UnitQuaternion, Vector3};

use super::body::{Ball, Body, Joint, Part};

/// The kinds of [`Creature`](super::Creature).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Species {
    /// Four legs, a bushy tail and two ears. Its only symmetry is left and right.
    Fox,
    /// A bulb on eight arms of different lengths: nothing like a fox.
    Octopus,
}

impl Species {
    pub(super) fn body(self) -> Body {
        match self {
            Self::Fox => fox(),
            Self::Octopus => octopus(),
        }
    }
}

fn fox() -> Body {
    let [rump, waist, chest, breast] = [
        ball(-0.46, 0.92, 0.0, 0.2),
        ball(-0.12, 0.91, 0.0, 0.19),
        ball(0.28, 0.87, 0.0, 0.255),
        ball(0.46, 0.92, 0.0, 0.22),
    ];
    let trunk = Part::through(&[rump, waist, chest, breast]).joint(
        waist,
        chest,
        0.3,
        [-10.0, -22.0, -10.0],
        [10.0, 22.0, 12.0],
    );

    let [nape, throat, skull, cheek, nose] = [
        ball(0.56, 1.04, 0.0, 0.15),
        ball(0.72, 1.26, 0.0, 0.115),
        ball(0.83, 1.42, 0.0, 0.165),
        ball(0.97, 1.38, 0.0, 0.095),
        ball(1.19, 1.34, 0.0, 0.05),
    ];
    let mut head = Part::through(&[nape, throat, skull, cheek, nose])
        .joint(nape, throat, 0.2, [-8.0, -25.0, -35.0], [8.0, 25.0, 12.0])
        .joint(
            throat,
            skull,
            0.13,
            [-14.0, -25.0, -12.0],
            [14.0, 25.0, 22.0],
        );
    for side in [-1.0, 1.0] {
        let root = ball(0.79, 1.55, 0.105 * side, 0.072);
        head.add_rod([root, ball(0.77, 1.78, 0.19 * side, 0.035)]);
    }

    let [dock, stem, brush, taper, tip] = [
        ball(-0.63, 1.0, 0.0, 0.07),
        ball(-0.85, 1.08, 0.0, 0.068),
        ball(-1.12, 1.13, 0.0, 0.12),
        ball(-1.34, 1.19, 0.0, 0.11),
        ball(-1.6, 1.33, 0.0, 0.036),
    ];
    let tail = Part::through(&[dock, stem, brush, taper, tip])
        .joint(dock, stem, 0.15, [0.0, -30.0, -30.0], [0.0, 30.0, 35.0])
        .joint(stem, brush, 0.2, [0.0, -25.0, -25.0], [0.0, 25.0, 25.0])
        .joint(brush, taper, 0.3, [0.0, -20.0, -20.0], [0.0, 20.0, 20.0]);

    let mut parts = vec![trunk, head, tail];
    for side in [-1.0, 1.0] {
        parts.extend([foreleg(side), hind_leg(side)]);
    }
    Body {
        parts,
        area: 4.7,
        coarsest_cell: 0.036,
    }
}

fn foreleg(side: f32) -> Part {
    let [shoulder, elbow, wrist, heel, toe] = [
        ball(0.43, 0.78, 0.15 * side, 0.105),
        ball(0.4, 0.5, 0.175 * side, 0.066),
        ball(0.43, 0.25, 0.175 * side, 0.05),
        ball(0.44, 0.06, 0.175 * side, 0.05),
        ball(0.53, 0.05, 0.175 * side, 0.054),
    ];
    let (low, high) = (splay(side).min(0.0), splay(side).max(0.0));
    Part::through(&[shoulder, elbow, wrist, heel, toe])
        .joint(shoulder, elbow, 0.2, [low, 0.0, -25.0], [high, 0.0, 35.0])
        .joint(elbow, wrist, 0.12, [0.0, 0.0, -5.0], [0.0, 0.0, 35.0])
        .joint(wrist, heel, 0.1, [0.0, 0.0, -60.0], [0.0, 0.0, 5.0])
}

fn hind_leg(side: f32) -> Part {
    let [hip, knee, hock, heel, toe] = [
        ball(-0.47, 0.83, 0.125 * side, 0.155),
        ball(-0.39, 0.53, 0.19 * side, 0.09),
        ball(-0.61, 0.3, 0.195 * side, 0.052),
        ball(-0.58, 0.06, 0.195 * side, 0.05),
        ball(-0.45, 0.052, 0.195 * side, 0.058),
    ];
    let (low, high) = (splay(side).min(0.0), splay(side).max(0.0));
    Part::through(&[hip, knee, hock, heel, toe])
        .joint(hip, knee, 0.22, [low, 0.0, -32.0], [high, 0.0, 20.0])
        .joint(knee, hock, 0.15, [0.0, 0.0, -20.0], [0.0, 0.0, 25.0])
        .joint(hock, heel, 0.1, [0.0, 0.0, -30.0], [0.0, 0.0, 25.0])
}

/// How far a leg swings away from the body, in degrees about x.
fn splay(side: f32) -> f32 {
    -14.0 * side
}

fn octopus() -> Body {
    let mantle = [ball(0.0, 0.3, 0.0, 0.3), ball(-0.12, 0.75, 0.0, 0.36)];
    let mut parts = vec![Part::through(&mantle)];
    let lengths = [1.25, 0.85, 1.05, 0.7, 1.15, 0.95, 0.8, 1.0];
    for (arm, length) in lengths.into_iter().enumerate() {
        let turn = UnitQuaternion::from_axis_angle(
            &Vector3::y_axis(),
            std::f32::consts::TAU * arm as f32 / lengths.len() as f32,
        );
        let profile = [(0.0, 0.2), (0.3, 0.06), (0.65, 0.04), (1.0, 0.14)];
        let balls = profile.map(|(share, height)| Ball {
            centre: turn * Vector3::new(0.25 + share * length, height, 0.0),
            radius: 0.08 - 0.04 * share,
        });
        let bend =
            |arm: Part, at: usize| arm.joint(balls[at], balls[at + 1], 0.2, [-28.0; 3], [28.0; 3]);
        parts.push([1, 2].into_iter().fold(Part::through(&balls), bend));
    }
    Body {
        parts,
        area: 4.7,
        coarsest_cell: 0.04,
    }
}

fn ball(x: f32, y: f32, z: f32, radius: f32) -> Ball {
    Ball {
        centre: Vector3::new(x, y, z),
        radius,
    }
}

impl Part {
    fn through(balls: &[Ball]) -> Self {
        let mut part = Self {
            rods: Vec::new(),
            joints: Vec::new(),
            bounds: [Vector3::repeat(f32::MAX), Vector3::repeat(f32::MIN)],
        };
        for pair in balls.windows(2) {
            part.add_rod([pair[0], pair[1]]);
        }
        part
    }

    fn add_rod(&mut self, rod: [Ball; 2]) {
        for Ball { centre, radius } in rod {
            let [low, high] = self.bounds;
            self.bounds = [
                low.inf(&centre.add_scalar(-radius)),
                high.sup(&centre.add_scalar(radius)),
            ];
        }
        self.rods.push(rod);
    }

    fn joint(mut self, at: Ball, next: Ball, reach: f32, least: [f32; 3], most: [f32; 3]) -> Self {
        self.joints.push(Joint {
            pivot: at.centre,
            outward: (next.centre - at.centre).normalize(),
            reach,
            range: [least.into(), most.into()],
        });
        self
    }
}
