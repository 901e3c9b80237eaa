//! One question as a linear model: a tested variable, its covariates, and which rows may change places.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

/// A column with less than this share of its length left adds nothing to those before it.
const DEPENDENT: f64 = 1e-7;

/// What is known of one scan.
#[derive(Clone, Debug)]
pub(crate) struct Observation<'a> {
    /// Its position among the matched scans.
    pub(crate) scan: usize,
    /// Given for all, or for none.
    pub(crate) subject: Option<&'a str>,
    /// The covariates, and last the tested variable.
    pub(crate) values: Vec<f64>,
}

/// What changes places if there is no effect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Exchange {
    Scans,
    /// Each has one value of the tested variable, and counts as the mean of its scans.
    Subjects,
    /// Each subject has a mean of its own.
    WithinSubjects,
}

#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub(crate) exchange: Exchange,
    /// The scans whose mean each row is.
    pub(crate) rows: Vec<Vec<usize>>,
    /// Rows that are centred together, and may change places.
    pub(super) blocks: Vec<Range<usize>>,
    /// Orthonormal, and centred in each block. The last is what the covariates leave of the tested variable.
    pub(super) columns: Vec<Vec<f64>>,
    /// The length that the last column had.
    pub(super) length: f64,
    /// For each row, the first of its block with the same values.
    pub(super) classes: Vec<usize>,
    /// The subjects that say something of the effect, and all subjects.
    pub(crate) subjects: [usize; 2],
}

impl Design {
    /// `None` if the tested variable does not vary beyond what the covariates explain.
    pub(crate) fn new(observations: &[Observation<'_>]) -> Option<Self> {
        let width = observations.first()?.values.len();
        let mut by_subject: BTreeMap<Option<&str>, Vec<&Observation<'_>>> = BTreeMap::new();
        for it in observations {
            by_subject.entry(it.subject).or_default().push(it);
        }
        let varies = |all: &&Vec<&Observation<'_>>| {
            all.iter()
                .any(|it| it.values.last() != all[0].values.last())
        };
        let varying = by_subject.values().filter(varies).count();
        let (exchange, subjects) = match observations[0].subject {
            None => (Exchange::Scans, [observations.len(); 2]),
            Some(_) if varying == 0 => (Exchange::Subjects, [by_subject.len(); 2]),
            Some(_) => (Exchange::WithinSubjects, [varying, by_subject.len()]),
        };
        let (mut rows, mut blocks): (Vec<&[&Observation<'_>]>, _) = (Vec::new(), Vec::new());
        if exchange == Exchange::Subjects {
            rows.extend(by_subject.values().map(Vec::as_slice));
            blocks.push(0..rows.len());
        } else {
            for all in by_subject.values().filter(|all| all.len() > 1) {
                blocks.push(rows.len()..rows.len() + all.len());
                rows.extend(all.chunks(1));
            }
        }
        let mean = |row: &[&Observation<'_>], column: usize| {
            row.iter().map(|it| it.values[column]).sum::<f64>() / row.len() as f64
        };
        let (mut columns, mut length) = (Vec::new(), None);
        for column in 0..width {
            let values = rows.iter().map(|row| mean(row, column)).collect();
            length = add_column(&mut columns, values, &blocks);
        }
        let mut classes = Vec::new();
        for block in &blocks {
            let mut firsts = HashMap::new();
            for row in block.clone() {
                let values = (0..width).map(|column| mean(rows[row], column).to_bits());
                classes.push(*firsts.entry(Vec::from_iter(values)).or_insert(row));
            }
        }
        let scans = |row: &&[&Observation<'_>]| row.iter().map(|it| it.scan).collect();
        Some(Self {
            length: length?,
            rows: rows.iter().map(scans).collect(),
            exchange,
            blocks,
            columns,
            classes,
            subjects,
        })
    }

    pub(crate) fn scans(&self) -> impl Iterator<Item = usize> {
        self.rows.iter().flatten().copied()
    }

    /// Whether the slope of a group's indicator is just the difference of the two means.
    pub(crate) fn is_plain(&self) -> bool {
        self.exchange == Exchange::Scans && self.columns.len() == 1
    }

    /// How many different arrangements of the rows there are. It may be infinite.
    pub(crate) fn arrangements(&self) -> f64 {
        let mut seen = vec![0.0; self.rows.len()];
        let places = (self.blocks.iter()).flat_map(|block| block.clone().zip(1u32..));
        places.fold(1.0, |count, (row, place)| {
            seen[self.classes[row]] += 1.0;
            count * f64::from(place) / seen[self.classes[row]]
        })
    }
}

/// Gram–Schmidt. Gives the length that was left, unless there was none.
fn add_column(
    columns: &mut Vec<Vec<f64>>,
    mut new: Vec<f64>,
    blocks: &[Range<usize>],
) -> Option<f64> {
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let uncentred = dot(&new, &new).sqrt();
    for block in blocks {
        let values = &mut new[block.clone()];
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter_mut().for_each(|it| *it -= mean);
    }
    // Of a constant, centring leaves only rounding.
    let before = dot(&new, &new).sqrt().max(DEPENDENT * uncentred);
    for earlier in columns.iter().chain(&*columns) {
        let along = dot(&new, earlier);
        (new.iter_mut().zip(earlier)).for_each(|(it, other)| *it -= along * other);
    }
    let length = Some(dot(&new, &new).sqrt()).filter(|&it| it > DEPENDENT * before)?;
    columns.push(new.into_iter().map(|it| it / length).collect());
    Some(length)
}
