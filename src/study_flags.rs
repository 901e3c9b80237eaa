//! The flags that say which model to make and what to test, for `export model`, `report` and `review`.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use isomush_results::{Collection, ModelOptions, ResultsError, Study, StudyOptions};

#[derive(clap::Args)]
#[command(next_help_heading = "The model and its tests")]
pub(crate) struct StudyFlags {
    /// The most modes to keep; k scans have k - 1
    #[arg(long, value_name = "N", default_value = "200")]
    modes: NonZero<usize>,
    /// Let size be part of the shape, and do not scale the scans to their mean size
    #[arg(long)]
    keep_size: bool,
    /// Keep doubtful scans out of the mean and the modes, unless they are accepted; they still get scores
    #[arg(long)]
    skip_doubtful: bool,
    /// Keep these scans out of the model, and give their scores and residuals: a name, a glob, or
    /// COLUMN=VALUE of the table; may be repeated
    #[arg(long, value_name = "SCANS")]
    score_only: Vec<String>,
    /// Measure the model's compactness, generalisation and specificity
    #[arg(long)]
    evaluate: bool,
    /// Write each mode as two meshes, this many standard deviations from the mean; on a page, the
    /// sliders go that far
    #[arg(long, value_name = "SD", value_parser = deviations)]
    mode_meshes: Option<f32>,
    /// A list of `scan,group`: tests whether and where each two groups differ
    #[arg(long, value_name = "FILE", conflicts_with_all = ["table", "group_by", "regress", "adjust", "subject"])]
    groups: Option<PathBuf>,
    /// The study's table, with the scans or the beginnings of their names in its first column
    #[arg(long, value_name = "FILE")]
    table: Option<PathBuf>,
    /// Compare each two groups of this column
    #[arg(long, value_name = "COLUMN", requires = "table")]
    group_by: Option<String>,
    /// Test shape against each of these columns of numbers
    #[arg(
        long,
        value_name = "COLUMNS",
        requires = "table",
        value_delimiter = ','
    )]
    regress: Vec<String>,
    /// Test only what these columns do not explain, such as age,sex
    #[arg(
        long,
        value_name = "COLUMNS",
        requires = "table",
        value_delimiter = ','
    )]
    adjust: Vec<String>,
    /// The column that says which scans are of one subject, as two sides or two visits are
    #[arg(long, value_name = "COLUMN", requires = "table")]
    subject: Option<String>,
}

impl StudyFlags {
    pub(crate) fn plan(&self, collection: &Collection) -> Result<Study, ResultsError> {
        let model = ModelOptions {
            modes: self.modes.get(),
            keep_size: self.keep_size,
            skip_doubtful: self.skip_doubtful,
            evaluate: self.evaluate,
            mode_reach: self.mode_meshes,
        };
        let asked = StudyOptions {
            groups: self.groups.clone(),
            table: self.table.clone(),
            group_by: self.group_by.clone(),
            regress: self.regress.clone(),
            adjust: self.adjust.clone(),
            subject: self.subject.clone(),
            score_only: self.score_only.clone(),
        };
        Study::plan(collection, model, &asked)
    }

    /// The table, which no output may replace.
    pub(crate) fn file(&self) -> Option<&Path> {
        self.groups.as_deref().or(self.table.as_deref())
    }
}

fn deviations(text: &str) -> Result<f32, &'static str> {
    let number = text
        .parse()
        .ok()
        .filter(|it: &f32| it.is_finite() && *it > 0.0);
    number.ok_or("write a number above 0, such as 2")
}
