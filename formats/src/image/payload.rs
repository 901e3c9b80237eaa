//! Where an image's voxels are, and how they are packed.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};

use flate2::bufread::{MultiGzDecoder, ZlibDecoder};

use crate::error::{FormatError, Result, expected, malformed};
use crate::limits::{MAX_FILE_BYTES, check_bytes};
use crate::mesh::{Sibling, fetch};
use crate::{gzip, number, text};

/// A file for each slice of the largest scans.
const MOST_FILES: usize = 10_000;

/// The fields apply in their order.
#[derive(Default)]
pub(super) struct Payload {
    /// The files that hold equal shares of the voxels. Without any, the header's own file does.
    pub(super) files: Vec<String>,
    /// Whether a file that is missing is looked for with `.gz` after its name.
    pub(super) may_be_gzipped: bool,
    /// Bytes before each file's data.
    pub(super) start: u64,
    /// Lines after those.
    pub(super) lines: u64,
    pub(super) encoding: Encoding,
    /// Unpacked bytes before the voxels.
    pub(super) skip: u64,
    /// Whether the voxels are the last bytes, however many come before.
    pub(super) is_at_end: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Encoding {
    #[default]
    Raw,
    /// gzip or zlib.
    Deflated,
    /// Numbers, which are handed on as little-endian `f64`.
    Text,
    /// Two digits a byte.
    Hex,
}

impl Payload {
    /// Whether the voxels lie unpacked in other files.
    pub(super) fn is_held(&self) -> bool {
        !self.files.is_empty() && self.encoding != Encoding::Deflated
    }

    /// The contents of the other files.
    pub(super) fn fetch(&self, sibling: Sibling) -> Result<Vec<Vec<u8>>> {
        let mut total = 0;
        let one = |path: &String| {
            let packed = || (self.may_be_gzipped).then(|| fetch(&format!("{path}.gz"), sibling))?;
            let bytes = fetch(path, sibling).or_else(packed);
            let bytes = bytes.ok_or_else(|| FormatError::MissingFile(path.clone()))?;
            text::refuse_lfs_pointer(&bytes)?;
            total += bytes.len() as u64;
            check_bytes(total).map(|_| bytes)
        };
        self.files.iter().map(one).collect()
    }

    /// A stream that starts with the `length` bytes of the voxels.
    pub(super) fn open<'a>(
        &self,
        own: &'a [u8],
        beside: &'a [Vec<u8>],
        length: usize,
    ) -> Result<Box<dyn Read + 'a>> {
        match beside {
            [] => self.open_one(own, length),
            [only] => self.open_one(only, length),
            _ if !length.is_multiple_of(beside.len()) => Err(malformed(format!(
                "{} files cannot hold equal shares of the voxels",
                beside.len()
            ))),
            _ => {
                let share = length / beside.len();
                let open = |file: &'a Vec<u8>| Ok(self.open_one(file, share)?.take(share as u64));
                Ok(Box::new(Joined(
                    beside.iter().map(open).collect::<Result<_>>()?,
                )))
            }
        }
    }

    fn open_one<'a>(&self, file: &'a [u8], length: usize) -> Result<Box<dyn Read + 'a>> {
        let before = match self.encoding {
            _ if !self.is_at_end => self.skip,
            Encoding::Raw | Encoding::Deflated => {
                let mut all = self.unpacked(file)?.take(MAX_FILE_BYTES + 1);
                let total = io::copy(&mut all, &mut io::sink()).map_err(gzip::damaged)?;
                check_bytes(total)?.saturating_sub(length) as u64
            }
            _ => return Err(malformed("a byte skip of -1 needs binary voxels")),
        };
        let mut data = self.unpacked(file)?;
        skip(&mut data, before)?;
        Ok(match self.encoding {
            Encoding::Raw | Encoding::Deflated => data,
            Encoding::Text => Box::new(Numbers(data)),
            Encoding::Hex => Box::new(HexDigits(data)),
        })
    }

    fn unpacked<'a>(&self, file: &'a [u8]) -> Result<Box<dyn BufRead + 'a>> {
        let is_packed_once = !self.files.is_empty() && self.encoding == Encoding::Deflated;
        let mut data = if is_packed_once {
            Box::new(file)
        } else {
            unpacking(file)
        };
        skip(&mut data, self.start)?;
        for _ in 0..self.lines {
            if data.skip_until(b'\n').map_err(gzip::damaged)? == 0 {
                return Err(FormatError::Truncated("voxels"));
            }
        }
        if self.encoding != Encoding::Deflated {
            return Ok(data);
        }
        Ok(match data.fill_buf().map_err(gzip::damaged)?.first() {
            Some(0x1f) | None => Box::new(BufReader::new(MultiGzDecoder::new(data))),
            Some(_) => Box::new(BufReader::new(ZlibDecoder::new(data))),
        })
    }
}

/// The files that NRRD and MetaImage mean by a name, by `LIST` and the lines that are `listed`, or
/// by `slice%03d.raw FIRST LAST STEP`.
pub(super) fn file_names(field: &str, listed: Vec<String>) -> Result<Vec<String>> {
    let words: Vec<&str> = field.split_whitespace().collect();
    let names = match words[..] {
        ["LIST", ..] => listed,
        [pattern, first, last, step, ..] if pattern.contains('%') => {
            let [first, last, step] = [first, last, step].map(|it| number::integer(it.as_bytes()));
            let (first, last, step) = (first?, last?, step?);
            let numbers = std::iter::successors(Some(first), |it| it.checked_add(step));
            let within = numbers.take_while(|it| (first.min(last)..=first.max(last)).contains(it));
            let names = within.take(MOST_FILES + 1).map(|it| numbered(pattern, it));
            let names: Option<_> = names.collect();
            names.ok_or_else(|| expected("a name with %d", pattern.as_bytes()))?
        }
        _ => vec![field.to_owned()],
    };
    match names.len() {
        0 => Err(malformed("the header lists no file of voxels")),
        1..=MOST_FILES => Ok(names),
        _ => Err(FormatError::TooLarge {
            what: "files of voxels",
            limit: MOST_FILES as u64,
        }),
    }
}

fn numbered(pattern: &str, number: i64) -> Option<String> {
    let (before, rest) = pattern.split_once('%')?;
    let (digits, after) = rest.split_once(['d', 'i', 'u'])?;
    let width = usize::from(if digits.is_empty() {
        0
    } else {
        digits.parse::<u8>().ok()?
    });
    Some(match digits.starts_with('0') {
        true => format!("{before}{number:0width$}{after}"),
        false => format!("{before}{number:width$}{after}"),
    })
}

/// The bytes, through gzip if they start as it does.
pub(super) fn unpacking(bytes: &[u8]) -> Box<dyn BufRead + '_> {
    match gzip::is_packed(bytes) {
        true => Box::new(BufReader::new(MultiGzDecoder::new(bytes))),
        false => Box::new(bytes),
    }
}

fn skip(data: &mut dyn Read, count: u64) -> Result<()> {
    check_bytes(count)?;
    let skipped = io::copy(&mut data.take(count), &mut io::sink());
    match skipped.map_err(gzip::damaged)? == count {
        true => Ok(()),
        false => Err(FormatError::Truncated("header")),
    }
}

/// Streams one after another.
struct Joined<R>(VecDeque<R>);

impl<R: Read> Read for Joined<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        while let Some(first) = self.0.front_mut() {
            match first.read(into)? {
                0 if !into.is_empty() => self.0.pop_front(),
                count => return Ok(count),
            };
        }
        Ok(0)
    }
}

/// Numbers in text, read as the bytes of an `f64` each. A fault is an error of kind `Other`.
struct Numbers<R>(R);

impl<R: BufRead> Read for Numbers<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        /// No number is spelt with more letters.
        const LONGEST: usize = 64;
        let Some(into) = into.first_chunk_mut() else {
            return Ok(0);
        };
        let mut word = Vec::new();
        for byte in self.0.by_ref().bytes() {
            match byte? {
                ..=b' ' | b',' if word.is_empty() => {}
                ..=b' ' | b',' => break,
                _ if word.len() == LONGEST => break,
                letter => word.push(letter),
            }
        }
        if word.is_empty() {
            return Ok(0);
        }
        *into = number::real(&word).map_err(io::Error::other)?.to_le_bytes();
        Ok(into.len())
    }
}

/// Bytes that are spelt as two hexadecimal digits each.
struct HexDigits<R>(R);

impl<R: BufRead> Read for HexDigits<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let is_space = |byte: &io::Result<u8>| byte.as_ref().is_ok_and(u8::is_ascii_whitespace);
        let mut letters = self.0.by_ref().bytes().filter(|it| !is_space(it));
        let digit = |letter: io::Result<u8>| {
            let letter = letter?;
            let fault = || io::Error::other(expected("a hexadecimal digit", &[letter]));
            char::from(letter).to_digit(16).ok_or_else(fault)
        };
        for (count, byte) in into.iter_mut().enumerate() {
            let Some((high, low)) = letters.next().zip(letters.next()) else {
                return Ok(count);
            };
            *byte = (16 * digit(high)? + digit(low)?) as u8;
        }
        Ok(into.len())
    }
}
