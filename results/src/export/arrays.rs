//! The unknowns of Algorithm 1, the bases and the barycentric maps, for NumPy.

use isomush_matching::{Eigenbasis, Matrix};
use isomush_stages::{Assignment, SampleBasis};
use isomush_store::ScanRecord;
use isomush_store::schema::{Message, Sum, kind};

use crate::error::Result;
use crate::npy::{self, Entry};
use crate::stream::Threads;
use crate::{Collection, Destination, IndexBase, Output};

/// Arrays with a row for each scan.
const STACKED: [&str; 4] = ["U", "Q", "eigenvalues", "universe"];
/// Arrays of the whole run.
const SHARED: [&str; 4] = ["names", "M", "template_vertices", "template_faces"];
/// Arrays whose sizes differ from scan to scan, in a folder for each.
const OWN: [&str; 6] = [
    "sample_basis",
    "basis",
    "basis_vertices",
    "face",
    "weights",
    "confidence",
];

/// One scan's row of a stacked array.
struct Row {
    dtype: &'static str,
    shape: Vec<usize>,
    bytes: Vec<u8>,
}

impl Row {
    fn new<T: Entry>(shape: &[usize], entries: impl IntoIterator<Item = T>) -> Self {
        Self {
            dtype: T::DTYPE,
            shape: shape.to_vec(),
            bytes: npy::body(entries),
        }
    }
}

/// Writes the `.npy` files that `docs/results.md` lists.
pub fn export_arrays(collection: &Collection, base: IndexBase, out: &Destination) -> Result<()> {
    let scans = collection.scans();
    let claim = |number: usize, folder: &str, names: &[&str]| -> Result<Vec<Output>> {
        let claim = |name| out.claim_for(number, &format!("{folder}{name}.npy"));
        names.iter().map(claim).collect()
    };
    let (stacked, shared) = (claim(0, "", &STACKED)?, claim(0, "", &SHARED)?);
    let with_files = |(number, &scan)| {
        let folder = format!("scans/{}/", ScanRecord::name(scan));
        Ok((scan, claim(number, &folder, &OWN)?))
    };
    let mut jobs = (scans.iter().enumerate().map(with_files)).collect::<Result<Vec<_>>>()?;
    jobs.retain(|(_, files)| files.iter().chain(&stacked).any(Output::is_wanted));

    let mut stacks = stacked
        .iter()
        .map(Output::open)
        .collect::<Result<Vec<_>>>()?;
    let root = collection.run.root().map(|root| collection.result(root));
    let root: Option<Eigenbasis> = root.transpose()?;
    let mut shapes = [const { None }; STACKED.len()];
    let work = |(scan, files): &(&ScanRecord, Vec<Output>)| {
        let (rows, own) = scan_arrays(collection, scan, root.as_ref(), base)?;
        (files.iter().zip(own)).try_for_each(|(file, bytes)| file.write(bytes))?;
        Ok(rows)
    };
    Threads::writing(&collection.run, out).in_order(&jobs, work, |rows| {
        for ((stack, shape), row) in stacks.iter_mut().zip(&mut shapes).zip(rows) {
            if shape.is_none() {
                stack.append(&npy::header(
                    row.dtype,
                    &[&[scans.len()], &row.shape[..]].concat(),
                ))?;
            }
            let first = shape.get_or_insert_with(|| row.shape.clone());
            assert_eq!(
                *first, row.shape,
                "d and b are the same for every scan of a run"
            );
            stack.append(&row.bytes)?;
        }
        Ok(())
    })?;
    stacks.into_iter().try_for_each(|stack| stack.finish())?;
    let arrays = shared_arrays(collection, base)?;
    (shared.iter().zip(arrays)).try_for_each(|(file, bytes)| file.write(bytes))?;
    Collection::warn_of_doubtful(collection.scans(), "");
    Ok(())
}

fn shared_arrays(collection: &Collection, base: IndexBase) -> Result<[Vec<u8>; SHARED.len()]> {
    let names: Vec<&str> = collection.run.matched().map(ScanRecord::name).collect();
    let sum = |bytes| {
        let sum = Sum::decode(bytes).map_err(|error| error.to_string())?;
        sum.unpack()
            .ok_or("its entries do not fit its size".to_owned())
    };
    let sum = collection.run.result(None, kind::UNIVERSE, sum)?;
    let template = &collection.template;
    let points = template.points.iter().flat_map(|at| <[f32; 3]>::from(*at));
    let corners = template.faces.as_flattened().iter();
    Ok([
        npy::strings(&names),
        npy::array(&[sum.rows(), sum.cols()], sum.values().map(|it| it as f32)),
        npy::array(&[template.points.len(), 3], points),
        npy::array(
            &[template.faces.len(), 3],
            corners.map(|&it| base.number(Some(it))),
        ),
    ])
}

fn scan_arrays(
    collection: &Collection,
    record: &ScanRecord,
    root: Option<&Eigenbasis>,
    base: IndexBase,
) -> Result<([Row; STACKED.len()], [Vec<u8>; OWN.len()])> {
    let (scan, state): (Eigenbasis, Assignment) =
        (collection.result(record)?, collection.result(record)?);
    let matched = collection.load(record)?;
    let (surface, universe) = (&matched.surface, &matched.registration.universe);

    let mut samples = vec![None; universe.len()];
    for &(sample, point) in &state.ones {
        samples[point.at()] = Some(sample.0);
    }
    let (map, eigenvalues) = (&state.functional_map, &scan.eigenvalues);
    let rows = [
        Row::new(&[samples.len()], samples.iter().map(|&it| base.number(it))),
        Row::new(&[map.rows(), map.cols()], map.entries().iter().copied()),
        Row::new(&[eigenvalues.len()], eigenvalues.iter().copied()),
        Row::new(
            &[universe.len()],
            universe.iter().map(|it| base.number(it.map(|it| it.0))),
        ),
    ];

    let sample_basis = match &state.sample_basis {
        SampleBasis::Rows(rows) => rows.clone(),
        SampleBasis::Interpolated(it) => match root.filter(|_| it.is_of_template) {
            Some(root) => it.of(&root.basis, map.rows()),
            None => it.of(&scan.basis, map.rows()),
        },
    };
    let matrix = |it: &Matrix| npy::array(&[it.rows(), it.cols()], it.entries().iter().copied());
    let working = &scan.kept;
    let in_file = |&vertex: &u32| base.number(Some(surface.file_vertex[vertex as usize].0));
    let surface_point = |vertex: &Option<u32>| matched.registration.place_of((*vertex)?);
    let on_template = || surface.surface_vertex.iter().map(surface_point);
    let vertices = surface.surface_vertex.len();
    let own = [
        matrix(&sample_basis),
        matrix(&scan.basis),
        npy::array(&[working.len()], working.iter().map(in_file)),
        npy::array(
            &[vertices],
            on_template().map(|it| base.number(it.map(|surface_point| surface_point.face))),
        ),
        npy::array(
            &[vertices, 3],
            on_template()
                .flat_map(|it| it.map_or([f32::NAN; 3], |surface_point| surface_point.weights)),
        ),
        npy::array(
            &[vertices],
            on_template()
                .map(|it| it.map_or(0.0, |at| collection.confidence(record, &matched, at))),
        ),
    ];
    Ok((rows, own))
}
