//! The arrays of VTK's XML files: text, base64 or raw; inline or appended; packed or not.

use std::borrow::Cow;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use crate::binary::{ByteOrder, Scalar};
use crate::cursor::{Cursor, Words};
use crate::error::{FormatError, Result, expected, malformed, quote};
use crate::mesh::xml::Attributes;
use crate::number;

/// No LZ4 block swells more.
const LZ4_RATIO: usize = 255;

/// Above the 65 MiB that xz needs at its highest level.
const XZ_MEMORY_KIB: u32 = 80 << 10;

pub(super) struct Array {
    pub(super) attributes: Attributes,
    pub(super) text: String,
}

impl Array {
    pub(super) fn offset(&self) -> Result<usize> {
        number::count(self.attributes.get("offset").as_bytes()).map(|offset| offset as usize)
    }
}

/// How one file stores its binary arrays.
pub(super) struct Storage<'a> {
    order: ByteOrder,
    /// The type of the sizes that come before an array.
    size_type: Scalar,
    compressor: &'a str,
    appended: &'a [u8],
    is_raw: bool,
    /// Ascending.
    offsets: Vec<usize>,
}

impl<'a> Storage<'a> {
    pub(super) fn new(
        file: &'a Attributes,
        appended_tag: &Attributes,
        appended: &'a [u8],
        mut offsets: Vec<usize>,
    ) -> Result<Self> {
        offsets.sort_unstable();
        Ok(Self {
            order: if file.get("byte_order") == "BigEndian" {
                ByteOrder::Big
            } else {
                ByteOrder::Little
            },
            size_type: match file.get("header_type") {
                "" | "UInt32" | "Int32" => Scalar::U32,
                "UInt64" | "Int64" => Scalar::U64,
                other => {
                    return Err(expected(
                        "a header type of UInt32 or UInt64",
                        other.as_bytes(),
                    ));
                }
            },
            compressor: file.get("compressor"),
            appended,
            is_raw: appended_tag.get("encoding") == "raw",
            offsets,
        })
    }

    /// The first `count` values of an array.
    pub(super) fn values(&self, array: &Array, count: usize) -> Result<Vec<f64>> {
        let values = match array.attributes.get("format").to_ascii_lowercase().as_str() {
            "ascii" | "" => Words::of(array.text.as_bytes())
                .take(count)
                .map(number::real)
                .collect::<Result<_>>()?,
            "binary" => self.binary_values(array, &base64(array.text.as_bytes())?, count)?,
            "appended" => {
                self.binary_values(array, &self.appended_bytes(array.offset()?)?, count)?
            }
            other => {
                return Err(expected(
                    "a format of ascii, binary or appended",
                    other.as_bytes(),
                ));
            }
        };
        match values.len() {
            found if found < count => {
                Err(malformed(format!("expected {count} values, found {found}")))
            }
            _ => Ok(values),
        }
    }

    fn appended_bytes(&self, offset: usize) -> Result<Cow<'a, [u8]>> {
        let rest = self
            .appended
            .get(offset..)
            .ok_or(FormatError::Truncated("data"))?;
        if self.is_raw {
            return Ok(Cow::Borrowed(rest));
        }
        let next = self
            .offsets
            .get(self.offsets.partition_point(|&other| other <= offset));
        let text = next
            .and_then(|next| rest.get(..next - offset))
            .unwrap_or(rest);
        base64(text.split(|&byte| byte == b'<').next().unwrap_or_default()).map(Cow::Owned)
    }

    fn binary_values(&self, array: &Array, bytes: &[u8], count: usize) -> Result<Vec<f64>> {
        let scalar = match array.attributes.get("type").as_bytes() {
            b"String" => Scalar::U8,
            name => Scalar::named(name).ok_or_else(|| expected("a type of number", name))?,
        };
        let wanted = count * scalar.size();
        let mut cursor = Cursor::new(bytes);
        let mut size = || {
            let bytes = cursor.take(self.size_type.size(), "data")?;
            Ok(self.size_type.decode(bytes, self.order) as usize)
        };
        if self.compressor.is_empty() {
            let length = size()?.min(wanted);
            return Ok(scalar.decode_all(cursor.take(length, "data")?, self.order));
        }
        let (blocks, block_size, _last_block_size) = (size()?, size()?, size()?);
        let packed_sizes: Vec<usize> = (0..blocks).map(|_| size()).collect::<Result<_>>()?;
        let mut unpacked = Vec::new();
        for packed_size in packed_sizes {
            if unpacked.len() < wanted {
                self.unpack(
                    cursor.take(packed_size, "data")?,
                    block_size,
                    wanted,
                    &mut unpacked,
                )?;
            }
        }
        unpacked.truncate(wanted);
        Ok(scalar.decode_all(&unpacked, self.order))
    }

    /// Appends a block to `unpacked`, and stops soon after that has `wanted` bytes.
    fn unpack(
        &self,
        block: &[u8],
        block_size: usize,
        wanted: usize,
        unpacked: &mut Vec<u8>,
    ) -> Result<()> {
        // Asking for more than there is makes the decoder reach the checksum.
        let limit = (wanted - unpacked.len()) as u64 + 1;
        let outcome = match self.compressor {
            "vtkZLibDataCompressor" => flate2::bufread::ZlibDecoder::new(block)
                .take(limit)
                .read_to_end(unpacked),
            "vtkLZMADataCompressor" => {
                lzma_rust2::XzReader::new_mem_limit(block, false, XZ_MEMORY_KIB)
                    .take(limit)
                    .read_to_end(unpacked)
            }
            "vtkLZ4DataCompressor" => {
                let start = unpacked.len();
                let room = block_size.min(block.len().saturating_mul(LZ4_RATIO));
                unpacked.resize(crate::limits::check_bytes((start + room) as u64)?, 0);
                lz4_flex::block::decompress_into(block, &mut unpacked[start..])
                    .inspect(|length| unpacked.truncate(start + length))
                    .map_err(std::io::Error::other)
            }
            other => {
                return Err(FormatError::Unsupported(format!(
                    "the compressor {}",
                    quote(other)
                )));
            }
        };
        outcome
            .map(drop)
            .map_err(|error| malformed(format!("the compressed data is damaged: {error}")))
    }
}

/// Decodes base64 that may be padded in the middle, since an array's sizes can be encoded apart.
fn base64(text: &[u8]) -> Result<Vec<u8>> {
    let text: Vec<u8> = text
        .iter()
        .copied()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    let mut bytes = Vec::new();
    let mut runs = text.split(|&byte| byte == b'=').peekable();
    while let Some(run) = runs.next() {
        STANDARD_NO_PAD
            .decode_vec(run, &mut bytes)
            .map_err(|error| match runs.peek() {
                None if !run.len().is_multiple_of(4) => FormatError::Truncated("data"),
                _ => malformed(format!("the base64 is damaged: {error}")),
            })?;
    }
    Ok(bytes)
}
