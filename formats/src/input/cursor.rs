//! The one checked way in which parsers take bytes.

use nom::Parser;
use nom::number::complete::{le_i64, le_u8, le_u16, le_u32};

use crate::{Error, Result};

/// A position in some bytes of a file. Reading past their end is an error that gives the offset.
///
/// Numbers are little-endian, as they are in nearly every container.
#[derive(Clone, Debug)]
pub(crate) struct Cursor<'a> {
    rest: &'a [u8],
    /// The file offset of the end of `rest`.
    end: u64,
}

impl<'a> Cursor<'a> {
    /// At the start of `bytes`, which lie at `offset` in the file.
    pub(crate) fn new(bytes: &'a [u8], offset: u64) -> Self {
        Self { rest: bytes, end: offset.saturating_add(bytes.len() as u64) }
    }

    /// The offset in the file of the next byte.
    pub(crate) fn offset(&self) -> u64 {
        self.end - self.rest.len() as u64
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// Takes what a nom `parser` matches. Give it only a grammar of numbers and lengths, which can fail in
    /// no other way than by running out of bytes. Their values are for the caller to judge.
    pub(crate) fn parse<T>(
        &mut self,
        mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Result<T> {
        let cut = |_| Error::malformed(format_args!("the data is cut off at offset {}", self.end));
        let (rest, value) = parser.parse(self.rest).map_err(cut)?;
        self.rest = rest;
        Ok(value)
    }

    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.parse(nom::bytes::complete::take(count))
    }

    /// Takes a 16-bit length, and then that many bytes.
    pub(crate) fn take_u16_counted(&mut self) -> Result<&'a [u8]> {
        self.parse(nom::multi::length_data(le_u16))
    }

    /// Takes a 32-bit length, and then that many bytes.
    pub(crate) fn take_u32_counted(&mut self) -> Result<&'a [u8]> {
        self.parse(nom::multi::length_data(le_u32))
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.parse(nom::bytes::complete::take(N).map_opt(|bytes: &[u8]| bytes.try_into().ok()))
    }

    pub(crate) fn u8(&mut self) -> Result<u8> {
        self.parse(le_u8)
    }

    pub(crate) fn u16(&mut self) -> Result<u16> {
        self.parse(le_u16)
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.parse(le_u32)
    }

    pub(crate) fn i64(&mut self) -> Result<i64> {
        self.parse(le_i64)
    }

    pub(crate) fn u32s(&mut self, count: usize) -> Result<Vec<u32>> {
        self.parse(nom::multi::count(le_u32, count))
    }
}
