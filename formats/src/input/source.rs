//! Bytes that any number of threads can read at any offset, without holding them all.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::to_index;
use crate::{Error, Result};

/// A file that a program keeps in a place of its own, such as a database or a browser's `Blob`.
///
/// Open it with [`Image::from_source`](crate::Image::from_source). A capture of flux is then read one track
/// at a time, by several threads at once, and is never held in memory as a whole.
///
/// ```
/// use fluxlock_formats::{ByteSource, Disk, Image, ReadOptions};
///
/// /// A freshly formatted 360K disk, which takes no memory.
/// struct Blank;
///
/// impl ByteSource for Blank {
///     fn size(&self) -> u64 {
///         368_640
///     }
///
///     fn read_exact_at(&self, buffer: &mut [u8], _offset: u64) -> std::io::Result<()> {
///         buffer.fill(0xF6);
///         Ok(())
///     }
/// }
///
/// let options = ReadOptions::default();
/// let disk = Disk::read(Image::from_source("blank.img", Blank, &options)?, &options)?;
/// assert_eq!(disk.counts().good, 720);
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
pub trait ByteSource: Send + Sync {
    /// The length of the file in bytes. It is asked for once, when the file is opened.
    fn size(&self) -> u64;

    /// Fills `buffer` with the bytes from `offset` on. They always lie within [`size`](Self::size).
    ///
    /// # Errors
    /// If they cannot be read. The caller then gets an [`Error`] of the kind
    /// [`Io`](crate::ErrorKind::Io).
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
}

/// A file of the operating system.
struct OpenFile {
    file: File,
    size: u64,
}

impl ByteSource for OpenFile {
    fn size(&self) -> u64 {
        self.size
    }

    #[cfg(unix)]
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(&self.file, buffer, offset)
    }

    #[cfg(not(unix))]
    fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        // The file has one position, which all threads share.
        static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
        let _held = POSITION.lock();
        let mut file = &self.file;
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(buffer)
    }
}

/// An open file, which is cheap to clone.
#[derive(Clone)]
pub(crate) enum Source {
    /// Bytes in memory, which are lent to a parser without being copied.
    Memory(Arc<Vec<u8>>),
    External {
        file: Arc<dyn ByteSource>,
        len: u64,
    },
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer, and a device has no end.
        if !path.metadata()?.is_file() {
            return Err(Error::unsupported("it is not a regular file"));
        }
        Self::of_file(File::open(path)?)
    }

    pub(super) fn of_file(file: File) -> Result<Self> {
        let size = file.metadata()?.len();
        Ok(Self::external(OpenFile { file, size }))
    }

    pub(crate) fn external(file: impl ByteSource + 'static) -> Self {
        Self::External { len: file.size(), file: Arc::new(file) }
    }

    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::External { len, .. } => *len,
        }
    }

    /// Up to `len` bytes from `offset`: fewer at the end of the file, and none beyond it.
    pub(crate) fn bytes(&self, offset: u64, len: u64) -> io::Result<Cow<'_, [u8]>> {
        let start = offset.min(self.len());
        let len = len.min(self.len() - start);
        match self {
            Self::Memory(bytes) => Ok(Cow::Borrowed(&bytes[to_index(start)..to_index(start + len)])),
            Self::External { file, .. } => {
                // No buffer can be longer than `isize::MAX`, which a file may well be on a 32-bit target.
                let len = isize::try_from(len).map_err(|_| io::ErrorKind::OutOfMemory)?;
                let mut bytes = vec![0; len.unsigned_abs()];
                if !bytes.is_empty() {
                    file.read_exact_at(&mut bytes, start)?;
                }
                Ok(Cow::Owned(bytes))
            }
        }
    }

    /// As [`bytes`](Self::bytes), for a range of offsets.
    pub(crate) fn range(&self, range: &Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        self.bytes(range.start, self.held(range))
    }

    /// How many bytes of `range` the file has.
    pub(crate) fn held(&self, range: &Range<u64>) -> u64 {
        range.end.min(self.len()).saturating_sub(range.start)
    }

    /// The whole file. Check its length against the limits first.
    pub(crate) fn all_bytes(&self) -> io::Result<Cow<'_, [u8]>> {
        self.bytes(0, self.len())
    }

    pub(crate) fn starts_with(&self, magic: &[u8]) -> io::Result<bool> {
        Ok(*self.bytes(0, magic.len() as u64)? == *magic)
    }

    pub(super) fn reader(&self) -> SourceReader {
        SourceReader { source: self.clone(), position: 0 }
    }
}

impl From<Vec<u8>> for Source {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Memory(Arc::new(bytes))
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("len", &self.len()).finish_non_exhaustive()
    }
}

/// A [`Source`] with a position of its own, for the decompressors.
#[derive(Clone, Debug)]
pub(super) struct SourceReader {
    source: Source,
    position: u64,
}

/// Marks an error of the source itself as it passes through a decompressor, whose own errors mean that
/// the data is corrupt.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
struct ReadFailure(io::Error);

/// The failure of the source, if that is what a decompressor's `error` is. Any other is given back.
pub(super) fn read_failure(error: io::Error) -> Result<Error, io::Error> {
    error.downcast::<ReadFailure>().map(|failure| failure.0.into())
}

impl Read for SourceReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self
            .source
            .bytes(self.position, buffer.len() as u64)
            .map_err(|error| io::Error::other(ReadFailure(error)))?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }
}

impl Seek for SourceReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.source.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
