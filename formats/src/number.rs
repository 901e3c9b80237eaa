//! Numbers as programs and people spell them.

use crate::code_page::to_str;
use crate::error::{FormatError, Result, expected, malformed, quote};

/// A real number. Also takes Fortran's `1D-3`, Windows' `1.#QNAN`, a typeset minus sign, and a
/// decimal comma where it cannot be a thousands separator.
#[inline]
pub(crate) fn real(word: &[u8]) -> Result<f64> {
    match str::from_utf8(word).map(str::parse) {
        Ok(Ok(value)) => Ok(value),
        _ => unusual_real(word),
    }
}

#[cold]
fn unusual_real(word: &[u8]) -> Result<f64> {
    let text = to_str(word)
        .trim()
        .to_ascii_lowercase()
        .replace('\u{2212}', "-");
    let unsigned = text.trim_start_matches(['-', '+']);
    if unsigned.starts_with("1.#inf") {
        return Ok(if text.starts_with('-') {
            -f64::INFINITY
        } else {
            f64::INFINITY
        });
    }
    if ["1.#qnan", "1.#snan", "1.#ind", "nan("]
        .iter()
        .any(|nan| unsigned.starts_with(nan))
    {
        return Ok(f64::NAN);
    }
    if is_grouped(unsigned, ',') {
        return Err(ambiguous(word));
    }
    text.replace('d', "e")
        .replace(',', ".")
        .parse()
        .map_err(|_| expected("a number", word))
}

/// A number in a file whose commas are known to be decimal, so that `1,234` is not ambiguous.
pub(crate) fn with_decimal_comma(word: &[u8]) -> Result<f64> {
    let text = to_str(word);
    match is_grouped(&text, ',') {
        true => real(text.replace(',', ".").as_bytes()),
        false => real(word),
    }
}

/// Whether some cell has a comma that can only be decimal.
pub(crate) fn has_decimal_commas<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    cells.any(|cell| cell.contains(',') && !cell.ends_with(',') && real(cell.as_bytes()).is_ok())
}

/// A table's cell. Its other numbers settle whether the comma in `1,234` is decimal.
pub(crate) fn in_table(cell: &str, has_decimal_commas: bool) -> Result<f64> {
    match has_decimal_commas {
        true if is_grouped(cell, '.') => Err(ambiguous(cell.as_bytes())),
        true => with_decimal_comma(cell.as_bytes()),
        false => real(cell.as_bytes()),
    }
}

/// Whether `mark` could be a thousands separator in this number, as the comma could in `1,234`.
pub(crate) fn is_grouped(number: &str, mark: char) -> bool {
    number
        .trim_start_matches(['-', '+'])
        .split_once(mark)
        .is_some_and(|(high, low)| {
            (1..=3).contains(&high.len())
                && !high.starts_with('0')
                && low.len() == 3
                && high
                    .bytes()
                    .chain(low.bytes())
                    .all(|byte| byte.is_ascii_digit())
        })
}

fn ambiguous(word: &[u8]) -> FormatError {
    malformed(format!(
        "{} is ambiguous; write numbers with a decimal point and no thousands separator",
        quote(word)
    ))
}

/// A whole number, which may be spelt as a real one, as `numpy.savetxt` and MATLAB do.
#[inline]
pub(crate) fn integer(word: &[u8]) -> Result<i64> {
    /// This many digits always fit.
    const SAFE_DIGITS: usize = 18;
    if (1..=SAFE_DIGITS).contains(&word.len()) && word.iter().all(u8::is_ascii_digit) {
        return Ok(word
            .iter()
            .fold(0, |value, digit| value * 10 + i64::from(digit - b'0')));
    }
    let text = to_str(word);
    if is_grouped(&text, ',') || is_grouped(&text, '.') {
        return Err(ambiguous(word));
    }
    real(word)
        .ok()
        .and_then(whole)
        .ok_or_else(|| expected("a whole number", word))
}

/// A whole number that is not negative.
pub(crate) fn count(word: &[u8]) -> Result<u64> {
    u64::try_from(integer(word)?).map_err(|_| expected("a count", word))
}

/// The value as an integer, if it has no fraction. Huge values saturate.
#[inline]
fn whole(value: f64) -> Option<i64> {
    let integer = value as i64;
    (integer as f64 == value || (value.is_finite() && value.fract() == 0.0)).then_some(integer)
}

/// An index or a length that was stored as a number of any type.
#[inline]
pub(crate) fn index(value: f64) -> Result<i64> {
    whole(value).ok_or_else(|| malformed(format!("expected a whole number, found {value:?}")))
}
