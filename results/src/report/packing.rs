//! Arrays as short text. `page/shape.js` unpacks them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use nalgebra::Vector3;
use serde_json::{Value, json};

/// Sixteen bits a coordinate, in steps of `scale`.
pub(super) fn vectors(vectors: &[Vector3<f32>]) -> Value {
    let largest = vectors.iter().map(|it| it.amax());
    let scale = largest.fold(f32::EPSILON, f32::max) / f32::from(i16::MAX);
    let steps = vectors
        .iter()
        .flat_map(|it| it.iter().map(|x| (x / scale).round()));
    let bytes: Vec<u8> = steps.flat_map(|step| (step as i16).to_le_bytes()).collect();
    json!({ "type": "i16", "scale": scale, "text": STANDARD.encode(bytes) })
}

pub(super) fn faces(faces: &[[u32; 3]]) -> Value {
    let corners = faces.as_flattened().iter();
    let (kind, width) = match corners.clone().all(|&it| it < u32::from(u16::MAX)) {
        true => ("u16", 2),
        false => ("u32", 4),
    };
    let bytes: Vec<u8> = corners
        .flat_map(|it| it.to_le_bytes().into_iter().take(width))
        .collect();
    json!({ "type": kind, "text": STANDARD.encode(bytes) })
}

/// Eight to a byte, the first in the lowest bit.
pub(super) fn bits(bits: &[bool]) -> Value {
    let byte = |eight: &[bool]| (eight.iter().rev()).fold(0, |byte, &it| byte << 1 | u8::from(it));
    bytes(&bits.chunks(8).map(byte).collect::<Vec<u8>>())
}

pub(super) fn bytes(bytes: &[u8]) -> Value {
    json!({ "type": "u8", "text": STANDARD.encode(bytes) })
}
