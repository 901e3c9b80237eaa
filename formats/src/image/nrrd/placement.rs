//! Where an NRRD's voxels lie.

use nalgebra::{Matrix3, Vector3};

use super::fields::{Direction, Fields, plain, vectors};
use crate::error::{Result, malformed, quote};
use crate::image::Header;
use crate::number;

/// Sets the axes and the origin, in LPS and in millimetres. `spatial` are the file's axes of space.
pub(super) fn place(
    header: &mut Header,
    fields: &Fields,
    spatial: [usize; 3],
    directions: Option<&[Direction]>,
) -> Result<()> {
    let of_each_axis = |name: &str, otherwise: f64| {
        let words: Vec<&str> = fields
            .get(name)
            .unwrap_or_default()
            .split_whitespace()
            .collect();
        let [x, y, z] = spatial.map(|axis| match words.get(axis) {
            Some(word) => number::real(word.as_bytes()),
            None => Ok(otherwise),
        });
        Ok(Vector3::new(x?, y?, z?).map(|it| if it.is_nan() { otherwise } else { it }))
    };
    let axes = match directions {
        Some(directions) => {
            let lacking = || malformed("an axis of the image has no direction in space");
            let [x, y, z] =
                spatial.map(|axis| directions.get(axis).copied().flatten().ok_or_else(lacking));
            Matrix3::from_columns(&[x?, y?, z?])
        }
        None => Matrix3::from_diagonal(&of_each_axis("spacings", 1.0)?),
    };
    let origin = match fields
        .get("space origin")
        .map(vectors)
        .transpose()?
        .as_deref()
    {
        Some([Some(origin)]) => *origin,
        // An axis starts at the side of its first voxel, unless its samples are nodes.
        _ => {
            let centres = fields.get("centers").or(fields.get("centerings"));
            let inset = if centres.is_some_and(|it| it.contains("node")) {
                0.0
            } else {
                0.5
            };
            let first = of_each_axis("axis mins", f64::NAN)? + inset * axes.diagonal();
            first.map(|it| if it.is_nan() { 0.0 } else { it })
        }
    };
    let units = match directions {
        Some(_) => units(fields.get("space units"), [0, 1, 2]),
        None => units(fields.get("units"), spatial),
    };
    let factors = Vector3::from(units.map(|it| millimetres(it).unwrap_or(1.0)));
    if let Some(unit) = units.into_iter().find(|it| millimetres(it) != Some(1.0)) {
        header.warnings.push(match millimetres(unit) {
            Some(_) => format!(
                "the unit {} is converted to millimetres, which ITK and 3D Slicer do not do",
                quote(unit)
            ),
            None => format!(
                "the unit {} is not known, and is taken for millimetres",
                quote(unit)
            ),
        });
    }
    (header.axes, header.origin) = (
        Matrix3::from_diagonal(&factors) * axes,
        origin.component_mul(&factors),
    );
    match plain(fields.get("space").unwrap_or_default()).trim_end_matches("time") {
        "ras" | "rast" | "rightanteriorsuperior" => header.negate(&[0, 1]),
        "las" | "last" | "leftanteriorsuperior" => header.negate(&[1]),
        _ => {}
    }
    Ok(())
}

/// Those of some axes, from `"um" "um" "um"`. One that is not given is empty.
fn units(field: Option<&str>, axes: [usize; 3]) -> [&str; 3] {
    let field = field.unwrap_or_default();
    let words: Vec<&str> = match field.contains('"') {
        true => field.split('"').skip(1).step_by(2).collect(),
        false => field.split_whitespace().collect(),
    };
    axes.map(|axis| words.get(axis).copied().unwrap_or_default())
}

fn millimetres(unit: &str) -> Option<f64> {
    let unit = unit.trim().to_lowercase().replace("meter", "metre");
    match unit.trim_end_matches('s') {
        "" | "mm" | "millimetre" => Some(1.0),
        "m" | "metre" => Some(1e3),
        "cm" | "centimetre" => Some(10.0),
        "um" | "\u{b5}m" | "\u{3bc}m" | "micron" | "micrometre" => Some(1e-3),
        "nm" | "nanometre" => Some(1e-6),
        _ => None,
    }
}
