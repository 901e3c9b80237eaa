//! glTF 2.0 and GLB: every primitive of the default scene, where its node puts it.

mod accessor;
mod document;
mod material;

use std::collections::BTreeMap;
use std::ops::Range;

use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::validation::Checked;
use gltf_json::{Index, Mesh, Node};
use nalgebra::{Isometry3, Matrix4, Quaternion, UnitQuaternion, Vector3};

use super::{Builder, Sibling};
use crate::error::{FormatError, Result, malformed};
use crate::number;
use document::Document;
use material::Painter;

pub(super) fn read(builder: &mut Builder, bytes: &[u8], sibling: Sibling) -> Result<()> {
    let document = Document::parse(bytes, sibling)?;
    let mut painter = Painter::default();
    for (mesh, transform) in instances(&document)? {
        // Primitives that differ only in material share their vertices.
        let mut shared: BTreeMap<usize, Range<usize>> = BTreeMap::new();
        for primitive in &mesh.primitives {
            let Some(&positions) = primitive
                .attributes
                .get(&Checked::Valid(Semantic::Positions))
            else {
                continue;
            };
            let vertices = match shared.get(&positions.value()) {
                Some(vertices) => vertices.clone(),
                None => {
                    let start = builder.vertex_count();
                    for &position in document.values(positions, 3)?.as_chunks().0 {
                        builder.vertex(place(transform, position))?;
                    }
                    let vertices = start..builder.vertex_count();
                    if builder.is_painting {
                        painter.paint(builder, &document, primitive, vertices.clone());
                    }
                    shared.insert(positions.value(), vertices.clone());
                    vertices
                }
            };
            add_faces(
                builder,
                &document,
                primitive,
                vertices,
                transform.determinant() < 0.0,
            )?;
            if builder.is_painting {
                painter.note_image(builder, &document, primitive);
            }
        }
    }
    painter.attach_texture(&mut builder.appearance, &document);
    Ok(())
}

/// Without a transform, a NaN in one coordinate stays out of the others.
fn place(transform: Matrix4<f64>, position: [f64; 3]) -> [f64; 3] {
    if transform == Matrix4::identity() {
        position
    } else {
        (transform * Vector3::from(position).push(1.0)).xyz().into()
    }
}

/// The meshes to draw, depth first. A file without scenes is drawn whole.
fn instances<'a>(document: &'a Document) -> Result<Vec<(&'a Mesh, Matrix4<f64>)>> {
    let root = &document.root;
    let children = |node: &Node| {
        node.children
            .iter()
            .flatten()
            .map(Index::value)
            .collect::<Vec<_>>()
    };
    let tops: Vec<usize> = match root.scenes.get(root.scene.map_or(0, |scene| scene.value())) {
        Some(scene) => scene.nodes.iter().map(Index::value).collect(),
        None => {
            let below: std::collections::BTreeSet<usize> =
                root.nodes.iter().flat_map(children).collect();
            (0..root.nodes.len())
                .filter(|node| !below.contains(node))
                .collect()
        }
    };
    let mut instances = Vec::new();
    let mut is_visited = vec![false; root.nodes.len()];
    let mut stack: Vec<_> = tops
        .into_iter()
        .rev()
        .map(|node| (node, Matrix4::identity()))
        .collect();
    while let Some((index, above)) = stack.pop() {
        let node = root
            .nodes
            .get(index)
            .ok_or_else(|| malformed(format!("node {index} does not exist")))?;
        if std::mem::replace(&mut is_visited[index], true) {
            return Err(malformed(format!("node {index} is in the scene twice")));
        }
        let transform = above * local_transform(node);
        if let Some(mesh) = node.mesh {
            // Only its joints move a skinned mesh, and it is read as it was bound to them.
            let placed = node.skin.map_or(transform, |_| Matrix4::identity());
            instances.push((document.get(mesh, "mesh")?, placed));
        }
        stack.extend(
            children(node)
                .into_iter()
                .rev()
                .map(|child| (child, transform)),
        );
    }
    if instances.is_empty() {
        instances.extend(root.meshes.iter().map(|mesh| (mesh, Matrix4::identity())));
    }
    Ok(instances)
}

fn local_transform(node: &Node) -> Matrix4<f64> {
    if let Some(matrix) = &node.matrix {
        return Matrix4::from_column_slice(matrix).cast();
    }
    let rotation = node
        .rotation
        .map(|rotation| Quaternion::from(rotation.0).cast::<f64>());
    let rotation = rotation
        .filter(|rotation| rotation.norm() > 0.0)
        .map_or(UnitQuaternion::identity(), UnitQuaternion::new_normalize);
    let [scale, shift] = [
        node.scale.unwrap_or([1.0; 3]),
        node.translation.unwrap_or([0.0; 3]),
    ]
    .map(|vector| Vector3::from(vector).cast::<f64>());
    Isometry3::from_parts(shift.into(), rotation)
        .to_homogeneous()
        .prepend_nonuniform_scaling(&scale)
}

fn add_faces(
    builder: &mut Builder,
    document: &Document,
    primitive: &Primitive,
    vertices: Range<usize>,
    is_mirrored: bool,
) -> Result<()> {
    let Checked::Valid(mode) = primitive.mode else {
        return Err(malformed("a primitive has an unknown mode"));
    };
    if !matches!(
        mode,
        Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan
    ) {
        return Ok(());
    }
    let offset = |value: f64| match number::index(value)? {
        index if (0..vertices.len() as i64).contains(&index) => Ok(vertices.start as i64 + index),
        index => Err(FormatError::IndexOutOfRange {
            index,
            vertices: vertices.len(),
        }),
    };
    let corners: Vec<i64> = match primitive.indices {
        Some(indices) => document
            .values(indices, 1)?
            .into_iter()
            .map(offset)
            .collect::<Result<_>>()?,
        None => vertices.clone().map(|vertex| vertex as i64).collect(),
    };
    let start = builder.triangle_count();
    match mode {
        Mode::TriangleStrip => builder.strip(&corners)?,
        Mode::TriangleFan => corners
            .windows(2)
            .skip(1)
            .try_for_each(|edge| builder.polygon(&[corners[0], edge[0], edge[1]]))?,
        _ => corners
            .chunks_exact(3)
            .try_for_each(|triangle| builder.polygon(triangle))?,
    }
    if is_mirrored {
        builder.turn_over(start);
    }
    Ok(())
}
