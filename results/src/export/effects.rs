//! A study's tests, as files.

use super::model_meshes::ModelMeshes;
use crate::collection::csv_row;
use crate::error::Result;
use crate::linear::{Effect, Exchange};
use crate::model::{Model, add_multiple, along_normals, points};
use crate::palette::heat;
use crate::study::Test;
use crate::{Collection, Destination, Output, Study, npy};

/// In the folder of each pair of groups, and of each measure.
const OF_PAIR: [&str; 4] = ["q.npy", "difference.vtp", "distance.npy", "difference.ply"];
const OF_MEASURE: [&str; 3] = ["q.npy", "slope.vtp", "slope.npy"];

/// The files of a study's tests, claimed and not yet written.
pub(super) struct EffectFiles<'a> {
    study: &'a Study,
    /// Of the pairs, of the measures, and of all tests, if there are any.
    tables: [Option<Output>; 3],
    means: Vec<Output>,
    /// Those of each test in turn.
    of_tests: Vec<Output>,
}

impl<'a> EffectFiles<'a> {
    pub(super) fn claim(study: &'a Study, out: &Destination) -> Result<Self> {
        let table = |name: &str, is_in: fn(&Test) -> bool| {
            (study.tests.iter().any(is_in).then(|| out.claim(name))).transpose()
        };
        let mean = |name: &String| format!("groups/{}.ply", file_stem(name));
        let of_test = |test| {
            files(test)
                .iter()
                .map(move |it| format!("{}/{it}", folder(test)))
        };
        Ok(Self {
            study,
            tables: [
                table("groups.csv", |it| it.pair.is_some())?,
                table("regression.csv", |it| it.pair.is_none())?,
                table("tests.csv", |_| true)?,
            ],
            means: out.claim_all(study.groups.keys().map(mean))?,
            of_tests: out.claim_all(study.tests.iter().flat_map(of_test))?,
        })
    }

    pub(super) fn write(
        self,
        collection: &Collection,
        model: &mut Model,
        meshes: &ModelMeshes<'_>,
    ) -> Result<()> {
        for (scans, file) in self.study.groups.values().zip(&self.means) {
            let mut shape = model.mean_offset(scans)?;
            add_multiple(&mut shape, 1.0, &model.mean);
            meshes.write_ply(file, &shape, None)?;
        }
        let header = |line: &str| csv_row(line.split(' ').map(String::from));
        let mut tables = [
            "a b distance p",
            "variable share p",
            "variable a b scans subjects permuted adjusted_for size_removed share p size_slope size_p folder",
        ]
        .map(header);
        let mut rest = &self.of_tests[..];
        self.study
            .each_effect(collection, model, |test, effect, model| {
                let own;
                (own, rest) = rest.split_at(files(test).len());
                write_effect(&effect, model, meshes, own)?;
                let [p, share] = [effect.p.to_string(), (effect.share as f32).to_string()];
                match test.pair.clone() {
                    Some([a, b]) => {
                        tables[0].extend(csv_row([a, b, effect.distance().to_string(), p]))
                    }
                    None => tables[1].extend(csv_row([test.variable.clone(), share, p])),
                }
                tables[2].extend(full_row(test, &effect, self.study.options.keep_size));
                Ok(())
            })?;
        let mut tables = self.tables.iter().zip(tables);
        tables.try_for_each(|(file, table)| file.as_ref().map_or(Ok(()), |it| it.write(table)))
    }
}

/// Into a test's [`files`].
fn write_effect(
    effect: &Effect,
    model: &Model,
    meshes: &ModelMeshes<'_>,
    files: &[Output],
) -> Result<()> {
    let (slope, vertices) = (meshes.scaled(&effect.slope), effect.q.len());
    let distances: Vec<f32> = points(&slope).map(|step| step.norm()).collect();
    let outward = along_normals(&model.mean, meshes.faces, &slope);
    files[0].write(npy::array(&[vertices], effect.q.iter().copied()))?;
    let data = [
        ("displacement", &outward[..]),
        ("distance", &distances),
        ("q", &effect.q),
        ("vector", &slope),
    ];
    meshes.write_vtp(&files[1], &model.mean, &data)?;
    let Some(picture) = files.get(3) else {
        return files[2].write(npy::array(&[vertices, 3], slope));
    };
    let largest = distances.iter().fold(f32::MIN_POSITIVE, |a, &b| a.max(b));
    let colours = distances.iter().map(|it| heat(it / largest)).collect();
    meshes.write_ply(picture, &model.mean, Some(colours))?;
    files[2].write(npy::array(&[vertices], distances))
}

fn full_row(test: &Test, effect: &Effect, keeps_size: bool) -> Vec<u8> {
    let [a, b] = test.pair.clone().unwrap_or_default();
    let permuted = match test.design.exchange {
        Exchange::Scans => "scans",
        Exchange::Subjects => "subjects",
        Exchange::WithinSubjects => "within subjects",
    };
    csv_row([
        test.variable.clone(),
        a,
        b,
        test.design.scans().count().to_string(),
        test.design.subjects[0].to_string(),
        permuted.to_owned(),
        test.covariates.join(" | "),
        (!keeps_size).to_string(),
        (effect.share as f32).to_string(),
        effect.p.to_string(),
        (effect.size_slope as f32).to_string(),
        effect.size_p.to_string(),
        folder(test),
    ])
}

fn files(test: &Test) -> &'static [&'static str] {
    if test.pair.is_some() {
        &OF_PAIR
    } else {
        &OF_MEASURE
    }
}

fn folder(test: &Test) -> String {
    match &test.pair {
        Some([a, b]) => format!("groups/{}__{}", file_stem(a), file_stem(b)),
        None => format!("regression/{}", file_stem(&test.variable)),
    }
}

/// A name without what no file's name can hold, or would hide it.
fn file_stem(name: &str) -> String {
    let letter = |(at, it): (usize, char)| {
        let is_unsafe = it.is_control() || r#"/\:*?"<>|"#.contains(it) || (at, it) == (0, '.');
        if is_unsafe { '_' } else { it }
    };
    name.char_indices().map(letter).collect()
}
