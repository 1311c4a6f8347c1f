//! Bytes that any number of threads can read at any offset, without holding them all.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use crate::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Memory(Arc<Vec<u8>>),
    File(Arc<File>, u64),
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        // Opening a pipe would wait for a writer, and a device has no end.
        if !path.metadata()?.is_file() {
            return Err(Error::unsupported("it is not a regular file"));
        }
        Self::of_file(File::open(path)?)
    }

    pub(crate) fn of_file(file: File) -> Result<Self> {
        let len = file.metadata()?.len();
        Ok(Self::File(Arc::new(file), len))
    }

    pub(crate) fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::File(_, len) => *len,
        }
    }

    /// Up to `len` bytes from `offset`: fewer at the end of the file, and none beyond it.
    pub(crate) fn bytes(&self, offset: u64, len: u64) -> io::Result<Cow<'_, [u8]>> {
        let start = offset.min(self.len());
        let len = usize::try_from(len.min(self.len() - start)).map_err(io::Error::other)?;
        match self {
            Self::Memory(bytes) => {
                Ok(Cow::Borrowed(bytes.get(start as usize..start as usize + len).unwrap_or_default()))
            }
            Self::File(file, _) => {
                let mut bytes = vec![0; len];
                read_at(file, &mut bytes, start)?;
                Ok(Cow::Owned(bytes))
            }
        }
    }

    pub(crate) fn reader(&self) -> SourceReader {
        SourceReader { source: self.clone(), position: 0 }
    }
}

impl From<Vec<u8>> for Source {
    fn from(bytes: Vec<u8>) -> Self {
        Self::Memory(Arc::new(bytes))
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    // The file has one position, which all threads share.
    static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _held = POSITION.lock();
    file.seek(SeekFrom::Start(offset))?;
    file.read_exact(bytes)
}

/// A [`Source`] with a position of its own.
#[derive(Clone, Debug)]
pub(crate) struct SourceReader {
    source: Source,
    position: u64,
}

impl Read for SourceReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&*self.source.bytes(self.position, buffer.len() as u64)?).read(buffer)?;
        self.position += count as u64;
        Ok(count)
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
