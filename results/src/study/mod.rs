//! What is asked of a run's shapes: which scans make the model, and what is tested on it.

mod covariates;
mod description;
mod groups;
mod look_alikes;
mod names;
mod table;

use std::collections::BTreeSet;
use std::path::PathBuf;

use self::covariates::Covariate;
use self::groups::{Groups, categories, groups_among};
pub(crate) use self::names::Names;
use self::table::{Column, GROUP, Table};
use crate::Collection;
use crate::error::{Result, ResultsError};
use crate::linear::{Design, Effect, Exchange, Observation};
use crate::model::{Model, ModelOptions};

/// The user's table, and the headings of its columns.
#[derive(Clone, Debug, Default)]
pub struct StudyOptions {
    /// A list of scans and their groups, in place of `table` and `group_by`.
    pub groups: Option<PathBuf>,
    /// A row for each scan.
    pub table: Option<PathBuf>,
    /// Each two of its groups are compared.
    pub group_by: Option<String>,
    /// Shape is regressed on each.
    pub regress: Vec<String>,
    /// The covariates of every test.
    pub adjust: Vec<String>,
    /// Which scans are not independent.
    pub subject: Option<String>,
    /// Names, globs or `COLUMN=VALUE`: the scans that get scores and residuals, and are not in the model.
    pub score_only: Vec<String>,
}

/// Those options, checked against a run. Scans are positions among the matched ones.
#[derive(Debug)]
pub struct Study {
    pub(crate) options: ModelOptions,
    /// What the mean and the modes are made from.
    pub(crate) members: Vec<usize>,
    pub(crate) only_scored: BTreeSet<usize>,
    /// Of the members. Empty if none are compared.
    pub(crate) groups: Groups,
    pub(crate) tests: Vec<Test>,
}

/// One question.
#[derive(Debug)]
pub(crate) struct Test {
    /// Its column's heading.
    pub(crate) variable: String,
    /// The groups that are 0 and 1, unless the variable is a measure.
    pub(crate) pair: Option<[String; 2]>,
    /// The variable's lowest value, its mean and its highest.
    pub(crate) range: [f64; 3],
    /// In words.
    pub(crate) covariates: Vec<String>,
    pub(crate) design: Design,
}

/// What every test of a table shares.
struct Common<'a> {
    table: &'a Table<'a>,
    covariates: Vec<Covariate>,
    subjects: Option<Column<String>>,
}

impl Study {
    /// Warns of what looks like a mistake.
    pub fn plan(
        collection: &Collection,
        options: ModelOptions,
        asked: &StudyOptions,
    ) -> Result<Self> {
        let (table, group_by) = match (&asked.groups, &asked.table) {
            (Some(file), _) => (Some(Table::of_groups(file, collection)?), Some(GROUP)),
            (None, Some(file)) => {
                let table = Table::read(file, asked.subject.as_deref(), collection)?;
                (Some(table), asked.group_by.as_deref())
            }
            (None, None) => (None, None),
        };
        let only_scored = only_scored(collection, table.as_ref(), &asked.score_only)?;
        let scans = collection.scans();
        let is_out = |at: usize| {
            let is_skipped = options.skip_doubtful && scans[at].is_in_doubt();
            is_skipped || scans[at].is_rejected() || only_scored.contains(&at)
        };
        let mut study = Self {
            members: (0..scans.len()).filter(|&at| !is_out(at)).collect(),
            groups: Groups::new(),
            tests: Vec::new(),
            options,
            only_scored,
        };
        if study.members.is_empty() {
            return Err(ResultsError::NoModel(
                "every scan is doubtful, rejected or only scored",
            ));
        }
        if let Some(table) = &table {
            study.add_tests(table, group_by, asked)?;
        }
        Ok(study)
    }

    fn add_tests(
        &mut self,
        table: &Table<'_>,
        group_by: Option<&str>,
        asked: &StudyOptions,
    ) -> Result<()> {
        let members = &self.members;
        let subjects = |heading: &String| {
            let column = table.words(heading)?;
            table.warn_of_gaps(heading, &column, members);
            Ok::<_, ResultsError>(column)
        };
        let covariates = asked
            .adjust
            .iter()
            .map(|it| Covariate::read(table, it, members));
        let common = Common {
            table,
            covariates: covariates.collect::<Result<_>>()?,
            subjects: asked.subject.as_ref().map(subjects).transpose()?,
        };
        if let Some(heading) = group_by {
            let column = categories(table, heading)?;
            table.warn_of_gaps(heading, &column, members);
            self.groups = groups_among(table, heading, &column, members)?;
            let groups = Vec::from_iter(&self.groups);
            for (at, a) in groups.iter().enumerate() {
                for b in &groups[at + 1..] {
                    let values =
                        (a.1.iter().map(|&it| (it, 0.0))).chain(b.1.iter().map(|&it| (it, 1.0)));
                    let pair = Some([a.0.clone(), b.0.clone()]);
                    self.tests
                        .push(common.test(heading, pair, values.collect())?);
                }
            }
        }
        for heading in BTreeSet::from_iter(&asked.regress) {
            if !table.is_numeric(heading)? {
                let cause = format!("{heading} holds no numbers; --group-by compares categories");
                return Err(table.fault(cause));
            }
            let column = table.numbers(heading)?;
            table.warn_of_gaps(heading, &column, members);
            let values = members.iter().filter_map(|&at| Some((at, column[at]?)));
            self.tests
                .push(common.test(heading, None, values.collect())?);
        }
        let is_unused = asked.score_only.is_empty() || !asked.adjust.is_empty();
        if self.tests.is_empty() && is_unused {
            table.warn("nothing is tested without --group-by or --regress".to_owned());
        }
        Ok(())
    }

    /// Has `take` look at each test's effect.
    pub(crate) fn each_effect(
        &self,
        collection: &Collection,
        model: &mut Model,
        mut take: impl FnMut(&Test, Effect, &Model) -> Result<()>,
    ) -> Result<()> {
        let independent = self
            .tests
            .iter()
            .filter(|it| it.design.exchange == Exchange::Scans);
        let independent: BTreeSet<usize> = independent.flat_map(|it| it.design.scans()).collect();
        look_alikes::warn_of_look_alikes(collection, model, &Vec::from_iter(independent))?;
        for test in &self.tests {
            let effect = Effect::of(&test.design, model, collection.run.parameters().seed)?;
            take(test, effect, model)?;
        }
        Ok(())
    }
}

impl Common<'_> {
    /// `values` has the variable for each scan that has it.
    fn test(
        &self,
        variable: &str,
        pair: Option<[String; 2]>,
        values: Vec<(usize, f64)>,
    ) -> Result<Test> {
        // So each of several variables can be adjusted for the others.
        let covariates = Vec::from_iter(self.covariates.iter().filter(|it| it.heading != variable));
        let observation = |(scan, value): (usize, f64)| {
            let known: Option<Vec<_>> = covariates
                .iter()
                .map(|it| it.values[scan].clone())
                .collect();
            let subject = match &self.subjects {
                Some(column) => Some(column[scan].as_deref()?),
                None => None,
            };
            let values = known?.into_iter().flatten().chain([value]).collect();
            Some(Observation {
                scan,
                subject,
                values,
            })
        };
        let observations: Vec<_> = values.into_iter().filter_map(observation).collect();
        let name = (pair.as_ref()).map_or(variable.to_owned(), |it| it.join(" against "));
        let design = Design::new(&observations).ok_or_else(|| {
            let headings = Vec::from_iter(covariates.iter().map(|it| &*it.heading)).join(", ");
            let beyond = if headings.is_empty() { "" } else { " beyond what follows from " };
            let count = observations.len();
            self.table.fault(format!(
                "{name} cannot be tested: among the {count} scans with all values, it does not vary{beyond}{headings}"
            ))
        })?;
        if let [telling, all] = design.subjects
            && 2 * telling < all
        {
            self.table.warn(format!(
                "{name} is tested within subjects, and varies within only {telling} of {all}; check their rows"
            ));
        }
        let values = || observations.iter().flat_map(|it| it.values.last()).copied();
        Ok(Test {
            variable: variable.to_owned(),
            range: [
                values().fold(f64::INFINITY, f64::min),
                values().sum::<f64>() / observations.len() as f64,
                values().fold(f64::NEG_INFINITY, f64::max),
            ],
            covariates: (covariates
                .iter()
                .map(|it| format!("{} ({})", it.heading, it.kind)))
            .collect(),
            pair,
            design,
        })
    }
}

fn only_scored(
    collection: &Collection,
    table: Option<&Table<'_>>,
    given: &[String],
) -> Result<BTreeSet<usize>> {
    let (names, mut found) = (Names::of(collection), BTreeSet::new());
    for text in given {
        let in_table = table.zip(text.split_once('='));
        let is_meant = |(table, (heading, _)): &(&Table<'_>, (&str, &str))| {
            table.has(heading) || collection.run.named(text).is_none()
        };
        let Some((table, (heading, value))) = in_table.filter(is_meant) else {
            found.extend(names.chosen("--score-only", text)?);
            continue;
        };
        let column = table.words(heading)?;
        let has_it = |&at: &usize| {
            column[at]
                .as_ref()
                .is_some_and(|it| it.to_lowercase() == value.to_lowercase())
        };
        let chosen: Vec<usize> = (0..column.len()).filter(has_it).collect();
        if chosen.is_empty() {
            return Err(table.fault(format!("no matched scan has the {heading} {value:?}")));
        }
        found.extend(chosen);
    }
    let scans = collection.scans();
    found.retain(|&at| !scans[at].is_rejected());
    Ok(found)
}
