//! Pieces of messages.

/// Enough to act on; `isomush status` lists every scan.
const NAMES_SHOWN: usize = 10;

/// Such as "a, b, c", or the first few names and "and 5 more".
pub fn some_of(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<&str> = names.iter().take(NAMES_SHOWN).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
