//! Where unpacked bytes are kept: in memory while they are few, and then in a temporary file if there
//! can be one.

use std::fs::File;
use std::io::{self, Read, Write};

use super::Source;
use super::source::read_failure;
use crate::limits::Budget;
use crate::{Error, Result};

/// Anything larger goes to a temporary file, so that memory does not grow with the input.
const LARGEST_IN_MEMORY: usize = 24 << 20;

/// The limits are checked each time that this much has been unpacked.
const STEP_BYTES: usize = 1 << 20;

/// Unpacking this many bytes costs one unit of work.
const BYTES_PER_WORK: u64 = 2;

/// The bytes of a file that has been opened.
pub(crate) struct Contents {
    pub source: Source,
    /// What went wrong in unpacking, if these are only the first part of the file.
    pub fault: Option<String>,
}

/// Reads `packed` to its end.
pub(super) fn unpack(packed: impl Read, budget: &Budget) -> Result<Contents> {
    unpack_into(Spool::new(temporary_file), packed, budget)
}

#[cfg(feature = "tempfile")]
fn temporary_file() -> Option<File> {
    // tempfile panics, instead of failing, on a target that has no temporary folder to ask for.
    if cfg!(any(unix, windows)) { tempfile::tempfile().ok() } else { None }
}

#[cfg(not(feature = "tempfile"))]
fn temporary_file() -> Option<File> {
    None
}

fn unpack_into(mut spool: Spool, mut packed: impl Read, budget: &Budget) -> Result<Contents> {
    let mut total = 0;
    let fault = loop {
        let before = spool.memory.len();
        let outcome = packed.by_ref().take(STEP_BYTES as u64).read_to_end(&mut spool.memory);
        let count = (spool.memory.len() - before) as u64;
        total += count;
        budget.unpacked(total)?;
        budget.work(count / BYTES_PER_WORK)?;
        spool.spill()?;
        match outcome {
            Ok(0) => break None,
            Ok(_) => {}
            // What comes before a cut is sound. After any other fault, no byte can be trusted.
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof && total > 0 => {
                break Some(format!("the packed data is cut off after {total} bytes"));
            }
            Err(error) if error.kind() == io::ErrorKind::OutOfMemory => return Err(error.into()),
            Err(error) => {
                return Err(read_failure(error).unwrap_or_else(|error| {
                    Error::malformed(format_args!("the packed data is corrupt near byte {total}: {error}"))
                }));
            }
        }
    };
    Ok(Contents { source: spool.into_source()?, fault })
}

/// The bytes that have been unpacked so far.
struct Spool {
    /// The bytes that are not in `file`. Without a file these are all of them, and only
    /// [`Limits::unpacked_bytes`](crate::Limits::unpacked_bytes) bounds them.
    memory: Vec<u8>,
    file: Option<File>,
    /// Makes the file. It is taken when it is called, so that a failure is not repeated.
    make_file: Option<fn() -> Option<File>>,
}

impl Spool {
    fn new(make_file: fn() -> Option<File>) -> Self {
        Self { memory: Vec::new(), file: None, make_file: Some(make_file) }
    }

    /// Moves the bytes out of memory, once there have been too many.
    fn spill(&mut self) -> io::Result<()> {
        if self.memory.len() > LARGEST_IN_MEMORY
            && let Some(make_file) = self.make_file.take()
        {
            self.file = make_file();
        }
        if let Some(file) = &mut self.file {
            file.write_all(&std::mem::take(&mut self.memory))?;
        }
        Ok(())
    }

    fn into_source(self) -> Result<Source> {
        match self.file {
            Some(file) => Source::of_file(file),
            None => Ok(self.memory.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{ErrorKind, Limits};

    const LARGE: u64 = (LARGEST_IN_MEMORY + 3 * STEP_BYTES) as u64;

    fn unpack_large(make_file: fn() -> Option<File>, limits: Limits) -> Result<Source> {
        let packed = io::repeat(0).take(LARGE - 3).chain(&b"end"[..]);
        Ok(unpack_into(Spool::new(make_file), packed, &Budget::new(limits, 0)?)?.source)
    }

    #[test]
    fn without_a_temporary_file_everything_stays_in_memory() {
        let source = unpack_large(|| None, Limits::default()).unwrap();
        assert!(matches!(source, Source::Memory(_)));
        assert_eq!(*source.bytes(LARGE - 3, 9).unwrap(), *b"end");
    }

    #[test]
    fn what_stays_in_memory_is_still_limited() {
        let limits = Limits { unpacked_bytes: LARGE - 1, ..Limits::default() };
        assert_eq!(unpack_large(|| None, limits).unwrap_err().kind(), ErrorKind::Limit);
    }

    #[test]
    #[cfg(feature = "tempfile")]
    fn a_large_file_goes_to_a_temporary_file() {
        let source = unpack_large(temporary_file, Limits::default()).unwrap();
        assert!(matches!(source, Source::External { .. }));
        assert_eq!(*source.bytes(LARGE - 3, 9).unwrap(), *b"end");
    }
}
