//! The one checked way in which parsers take bytes.

use nom::Parser;
use nom::number::complete::{le_i64, le_u8, le_u16, le_u32};

use crate::{Error, Result};

/// A place in some bytes. Running out is an error that says where.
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

    pub(crate) fn offset(&self) -> u64 {
        self.end - self.rest.len() as u64
    }

    pub(crate) fn rest(&self) -> &'a [u8] {
        self.rest
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    fn parse<T>(&mut self, mut parser: impl Parser<&'a [u8], Output = T, Error = ()>) -> Result<T> {
        let cut = |_| Error::malformed(format_args!("the data is cut off at offset {}", self.end));
        let (rest, value) = parser.parse(self.rest).map_err(cut)?;
        self.rest = rest;
        Ok(value)
    }

    pub(crate) fn take(&mut self, count: usize) -> Result<&'a [u8]> {
        self.parse(nom::bytes::complete::take(count))
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        Ok(self.take(N)?.try_into().unwrap_or([0; N]))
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
