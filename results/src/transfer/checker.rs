//! A chequered texture for scans that have none.

use std::io::Write;

use flate2::write::ZlibEncoder;
use flate2::{Compression, Crc};
use isomush_formats::{Appearance, Texture};
use nalgebra::Vector2;

use super::Place;
use crate::axes::Axes;

/// Squares along the image's side: a few across a limb.
const SQUARES: u32 = 32;
/// Pixels along a square's side, enough for its edges to stay sharp.
const SQUARE_PIXELS: u32 = 32;

/// The image, and UVs that project it on the scan's broadest side.
pub(super) fn projected_on(source: &Place<'_>) -> Appearance {
    let (surface, points) = (&source.scan.surface.mesh, &source.skin.walker.mesh.points);
    let axes = Axes::of(surface);
    let flat = || surface.points.iter().map(|&at| axes.apply(at).xy());
    let (low, high) = (
        flat().fold(Vector2::repeat(f32::MAX), |low, at| low.inf(&at)),
        flat().fold(Vector2::repeat(f32::MIN), |high, at| high.sup(&at)),
    );
    let (middle, side) = ((low + high) / 2.0, (high - low).max());
    let uv = |vertex: u32| {
        let uv = ((axes.apply(points[vertex as usize]).xy() - middle) / side).add_scalar(0.5);
        if uv.iter().all(|x| x.is_finite()) {
            uv.into()
        } else {
            [0.0; 2]
        }
    };
    Appearance {
        uvs: Some(source.file.triangles.iter().map(|it| it.map(uv)).collect()),
        textures: vec![Texture {
            name: "checker.png".to_owned(),
            bytes: png(SQUARES * SQUARE_PIXELS, pixel),
        }],
        ..Appearance::default()
    }
}

/// Pale squares between coloured ones. The hue turns about the centre, so no two look alike.
fn pixel(x: u32, y: u32) -> [u8; 3] {
    let (column, row) = (x / SQUARE_PIXELS, y / SQUARE_PIXELS);
    let offset = Vector2::new(column as f32, row as f32).add_scalar(-((SQUARES - 1) as f32) / 2.0);
    let hue = offset.y.atan2(offset.x) + offset.norm() / 6.0;
    let (middle, swing) = match (column + row) % 2 {
        0 => (235.0, 15.0),
        _ => (135.0, 105.0),
    };
    [0.0, 1.0, 2.0]
        .map(|third| (middle + swing * (hue + third * std::f32::consts::TAU / 3.0).cos()) as u8)
}

/// A square, 8-bit RGB PNG file.
fn png(side: u32, pixel: impl Fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    // Each row starts with the number of its filter: none.
    let row = |y| {
        std::iter::once(0).chain(
            (0..side)
                .map(move |x| (x, y))
                .flat_map(|(x, y)| pixel(x, y)),
        )
    };
    let mut packed = ZlibEncoder::new(Vec::new(), Compression::default());
    let pixels = (packed.write_all(&(0..side).flat_map(row).collect::<Vec<u8>>()))
        .and_then(|()| packed.finish());
    let header = [
        &side.to_be_bytes()[..],
        &side.to_be_bytes(),
        &[8, 2, 0, 0, 0],
    ]
    .concat();
    let chunks = [
        (b"IHDR", header),
        (b"IDAT", pixels.expect("memory accepts any bytes")),
        (b"IEND", Vec::new()),
    ];
    let mut file = b"\x89PNG\r\n\x1a\n".to_vec();
    for (kind, data) in chunks {
        let (chunk, mut crc) = ([&kind[..], &data].concat(), Crc::new());
        crc.update(&chunk);
        file.extend(
            [
                &(data.len() as u32).to_be_bytes()[..],
                &chunk,
                &crc.sum().to_be_bytes(),
            ]
            .concat(),
        );
    }
    file
}
