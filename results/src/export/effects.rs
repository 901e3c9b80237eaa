//! The comparison of groups, as files.

use isomush_formats::RawMesh;

use crate::collection::csv_row;
use crate::error::Result;
use crate::groups::{Group, Groups, pairs};
use crate::mesh_format::coloured;
use crate::model::Model;
use crate::palette::{heat, template_colours};
use crate::{Collection, Destination, MeshFormat, Output, npy};

/// In the folder of each pair.
const OF_PAIR: [&str; 3] = ["distance.npy", "q.npy", "difference.ply"];

/// The files of a comparison, claimed and not yet written.
pub(super) struct GroupFiles<'a> {
    groups: &'a Groups,
    table: Output,
    means: Vec<Output>,
    of_pairs: Vec<Output>,
}

impl<'a> GroupFiles<'a> {
    /// `members` are the scans that the model is made from.
    pub(super) fn claim(groups: &'a Groups, members: &[usize], out: &Destination) -> Result<Self> {
        let lists = groups.among(members)?;
        if !groups.are_all_among(members) {
            tracing::warn!("a group has only doubtful scans, and is left out");
        }
        let names: Vec<String> = lists.keys().map(|name| file_stem(name)).collect();
        let of_pair = |(a, b)| OF_PAIR.map(|file| format!("groups/{a}__{b}/{file}"));
        Ok(Self {
            groups,
            table: out.claim("groups.csv")?,
            means: out.claim_all(names.iter().map(|name| format!("groups/{name}.ply")))?,
            of_pairs: out.claim_all(pairs(&names).flat_map(of_pair))?,
        })
    }

    /// `mesh` makes a mesh of a shape in the model's units.
    pub(super) fn write(
        self,
        collection: &Collection,
        model: &mut Model,
        mesh: impl Fn(&[f32]) -> RawMesh,
    ) -> Result<()> {
        let groups = Group::all(self.groups, model)?;
        let paint = coloured(template_colours(&collection.template));
        for (group, file) in groups.iter().zip(&self.means) {
            let shape = model.mean.iter().zip(&group.offset).map(|(a, b)| a + b);
            MeshFormat::Ply.write(file, &mesh(&shape.collect::<Vec<_>>()), &paint)?;
        }
        let mut table = csv_row(["a", "b", "distance", "p"].map(String::from));
        let files = self.of_pairs.as_chunks::<{ OF_PAIR.len() }>().0;
        for ((a, b), [distances, q, picture]) in pairs(&groups).zip(files) {
            let found = a.against(b, model, collection.run.parameters().seed)?;
            let in_file_units = |&it: &f32| (f64::from(it) * model.unit) as f32;
            let shape = [found.q.len()];
            distances.write(npy::array(
                &shape,
                found.distances.iter().map(in_file_units),
            ))?;
            q.write(npy::array(&shape, found.q))?;
            let largest = (found.distances.iter()).fold(f32::MIN_POSITIVE, |a, &b| a.max(b));
            let colours = found.distances.iter().map(|it| heat(it / largest));
            MeshFormat::Ply.write(picture, &mesh(&model.mean), &coloured(colours.collect()))?;
            let (a, b) = (a.name.clone(), b.name.clone());
            table.extend(csv_row([
                a,
                b,
                found.distance.to_string(),
                found.p.to_string(),
            ]));
        }
        self.table.write(table)
    }
}

/// A group's name without what no file's name can hold, or would hide it.
fn file_stem(name: &str) -> String {
    let letter = |(at, it): (usize, char)| {
        let is_unsafe = it.is_control() || r#"/\:*?"<>|"#.contains(it) || (at, it) == (0, '.');
        if is_unsafe { '_' } else { it }
    };
    name.char_indices().map(letter).collect()
}
