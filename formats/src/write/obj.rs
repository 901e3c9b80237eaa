//! Writes OBJ and MTL.

use std::fmt::{self, Write};

use foldhash::HashMap;

use super::needs_doubles;
use crate::raw_mesh::{Appearance, RawMesh, Space, Texture, outline};

/// An OBJ file with the mesh's own vertex order.
///
/// If there is a texture, the file refers to `mtl_name`. The caller then puts [`write_mtl`]'s
/// output beside it under that name, and the texture under its own. The same holds for a library of
/// [`Materials`](crate::Materials) and its images.
pub fn write_obj(mesh: &RawMesh, appearance: &Appearance, mtl_name: &str) -> Vec<u8> {
    let mut file = String::new();
    write_to(&mut file, mesh, appearance, mtl_name).expect("a string accepts any text");
    file.into_bytes()
}

/// The material library that [`write_obj`] refers to.
pub fn write_mtl(textures: &[Texture]) -> Vec<u8> {
    let textured = (0..).zip(textures).map(|(number, texture)| {
        format!(
            "newmtl {}\nKd 1 1 1\nKs 0 0 0\nmap_Kd {}\n",
            material(Some(number)),
            texture.name
        )
    });
    let plain =
        (textures.len() > 1).then(|| format!("newmtl {}\nKd 0.8 0.8 0.8\n", material(None)));
    textured.chain(plain).collect::<String>().into_bytes()
}

fn material(texture: Option<u32>) -> String {
    match texture {
        None => "plain".to_owned(),
        Some(0) => "textured".to_owned(),
        Some(number) => format!("textured{}", number + 1),
    }
}

fn write_to(
    file: &mut String,
    mesh: &RawMesh,
    appearance: &Appearance,
    mtl_name: &str,
) -> fmt::Result {
    if mesh.space == Space::Ras {
        writeln!(file, "# SPACE=RAS")?;
    }
    let has_library = !appearance.materials.library.is_empty();
    if has_library || !appearance.textures.is_empty() {
        writeln!(file, "mtllib {mtl_name}")?;
    }
    let doubles = needs_doubles(mesh);
    for (vertex, &[x, y, z]) in mesh.positions.iter().enumerate() {
        if doubles {
            write!(file, "v {x} {y} {z}")?;
        } else {
            write!(file, "v {} {} {}", x as f32, y as f32, z as f32)?;
        }
        if let Some(colours) = &appearance.colours {
            let [red, green, blue] = colours[vertex].map(|channel| f32::from(channel) / 255.0);
            write!(file, " {red:.4} {green:.4} {blue:.4}")?;
        }
        writeln!(file)?;
    }
    // Corners with equal UVs share a line, so that editors see connected charts.
    let mut lines: HashMap<[u32; 2], usize> = HashMap::default();
    for &[u, v] in appearance.uvs.iter().flatten().flatten() {
        let next = lines.len() + 1;
        if *lines.entry([u, v].map(f32::to_bits)).or_insert(next) == next {
            writeln!(file, "vt {u} {v}")?;
        }
    }
    let mut statements = appearance.materials.statements.iter().peekable();
    let mut last_texture = None;
    for face in appearance.faces(mesh) {
        let texture = appearance.texture_of(face.start);
        if !has_library && std::mem::replace(&mut last_texture, texture) != texture {
            writeln!(file, "usemtl {}", material(texture))?;
        }
        while let Some((_, statement)) = statements.next_if(|it| it.0 <= face.start) {
            writeln!(file, "{statement}")?;
        }
        write!(file, "f")?;
        let mut uvs = (appearance.uvs.iter()).flat_map(|uvs| outline(&uvs[face.clone()]));
        for vertex in outline(&mesh.triangles[face.clone()]) {
            write!(file, " {}", vertex + 1)?;
            if let Some(uv) = uvs.next() {
                write!(file, "/{}", lines[&uv.map(f32::to_bits)])?;
            }
        }
        writeln!(file)?;
    }
    Ok(())
}
