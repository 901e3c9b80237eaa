//! Why a file cannot be used.

use thiserror::Error;

pub(crate) type Result<T> = std::result::Result<T, FormatError>;

/// Why a file cannot be used. The message reads well after `"{file}: "`.
#[derive(Clone, Debug, PartialEq, Eq, Error)]
pub enum FormatError {
    /// The file holds nothing.
    #[error("the file is empty")]
    Empty,
    /// The file stands in for one that Git LFS did not download.
    #[error("this is a Git LFS pointer, not the data; run `git lfs pull`")]
    LfsPointer,
    /// The file is of another kind than its name says.
    #[error("this is not {expected}: {found}")]
    WrongKind {
        /// What the name promises.
        expected: &'static str,
        /// What is there instead.
        found: String,
    },
    /// The file ends before the named part does.
    #[error("truncated: the file ends before the end of its {0}")]
    Truncated(&'static str),
    /// A face names a vertex that does not exist.
    #[error("index out of range: a face uses vertex {index}, but there are {vertices} vertices")]
    IndexOutOfRange {
        /// The index as the file spells it.
        index: i64,
        /// How many vertices there are.
        vertices: usize,
    },
    /// There are this many vertices, and no faces.
    #[error("a point cloud: {0} vertices and no faces; to match it as one, save it as PLY")]
    PointCloud(usize),
    /// There are neither vertices nor faces.
    #[error("no vertices and no faces were found")]
    NoGeometry,
    /// The file is past one of the limits.
    #[error("too large: the limit is {limit} {what}")]
    TooLarge {
        /// The unit of the limit.
        what: &'static str,
        /// The most that is read.
        limit: u64,
    },
    /// The file refers to another that could not be read.
    #[error("it needs the file {0:?}, which could not be read")]
    MissingFile(String),
    /// The file is valid, but uses something that is not read.
    #[error("not supported: {0}")]
    Unsupported(String),
    /// The file breaks the rules of its format.
    #[error("{}{cause}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
    Malformed {
        /// The line, from 1, if the fault is in text.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
}

impl FormatError {
    /// Places a fault on a line, unless it already has one.
    pub(crate) fn on_line(self, number: usize) -> Self {
        match self {
            Self::Malformed { line: None, cause } => Self::Malformed {
                line: Some(number),
                cause,
            },
            other => other,
        }
    }
}

pub(crate) fn from_json(error: serde_json::Error) -> FormatError {
    if error.is_eof() {
        FormatError::Truncated("JSON")
    } else {
        malformed(format!("the JSON is not valid: {error}"))
    }
}

pub(crate) fn malformed(cause: impl Into<String>) -> FormatError {
    FormatError::Malformed {
        line: None,
        cause: cause.into(),
    }
}

/// "expected a number, found "abc"".
pub(crate) fn expected(what: &str, found: &[u8]) -> FormatError {
    if found.is_empty() {
        malformed(format!("expected {what}, found nothing"))
    } else {
        malformed(format!("expected {what}, found {}", quote(found)))
    }
}

/// The start of some of a file's bytes, safe to print in a terminal.
pub(crate) fn quote(bytes: impl AsRef<[u8]>) -> String {
    /// Enough to find the place, and short enough for one line.
    const LONGEST: usize = 40;
    let bytes = bytes.as_ref();
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)]);
    format!(
        "{start:?}{}",
        if bytes.len() > LONGEST { "..." } else { "" }
    )
}
