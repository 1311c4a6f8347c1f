//! The files inside a zip.

use std::io::Read;

use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive, ZipReadOptions};

use super::source::{SourceReader, read_failure};
use super::unpack::unpack;
use super::{Contents, ENFORCE_CHECKSUMS, Source, names};
use crate::limits::Budget;
use crate::{Error, Result};

/// What a zip starts with: the header of its first file.
pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// The largest dictionary that a file in LZMA may need, which is held in memory. 7-Zip's highest
/// setting uses this much.
const LARGEST_DICTIONARY: u32 = 256 << 20;

type Archive = ZipArchive<SourceReader>;

/// One file of a zip.
#[derive(Clone, Debug)]
pub(super) struct ZippedFile {
    pub name: String,
    pub packed_bytes: u64,
    pub unpacked_bytes: u64,
    archive: Archive,
    index: usize,
}

/// The files in a zip, without its folders and the resource forks that macOS adds.
pub(super) fn list(source: &Source, budget: &Budget) -> Result<Vec<ZippedFile>> {
    let mut archive = ZipArchive::new(source.reader()).map_err(zip_error)?;
    budget.tracks(archive.len())?;
    let shared = archive.clone();
    let mut files = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(zip_error)?;
        let name = names::decode(file.name_raw());
        if !name.ends_with('/') && !names::is_resource_fork(&name) {
            files.push(ZippedFile {
                name,
                packed_bytes: file.compressed_size(),
                unpacked_bytes: file.size(),
                archive: shared.clone(),
                index,
            });
        }
    }
    // Files that share their bytes would have them unpacked over and over.
    let claimed: u128 = files.iter().map(|file| u128::from(file.packed_bytes)).sum();
    if claimed > source.len().into() {
        return Err(Error::malformed("the files in the zip claim more bytes than it has"));
    }
    Ok(files)
}

impl ZippedFile {
    pub(super) fn unpack(&self, budget: &Budget) -> Result<Contents> {
        let mut archive = self.archive.clone();
        let file = open(&mut archive, self.index)?;
        budget.unpacked(self.unpacked_bytes)?;
        unpack(file, budget)
    }

    /// Unpacks only the first `count` bytes.
    pub(super) fn head(&self, count: u64) -> Result<Vec<u8>> {
        let mut archive = self.archive.clone();
        let mut head = Vec::new();
        let outcome = open(&mut archive, self.index)?.take(count).read_to_end(&mut head);
        outcome.map_err(|error| read_failure(error).unwrap_or_else(Error::malformed))?;
        Ok(head)
    }
}

fn open(archive: &mut Archive, index: usize) -> Result<impl Read> {
    check_dictionary(archive, index)?;
    let options = ZipReadOptions::new().ignore_crc32(!ENFORCE_CHECKSUMS);
    archive.by_index_with_options(index, options).map_err(zip_error)
}

/// Refuses a file in LZMA whose decoder would ask for too much memory.
fn check_dictionary(archive: &mut Archive, index: usize) -> Result<()> {
    let mut file = archive.by_index_raw(index).map_err(zip_error)?;
    if file.compression() != CompressionMethod::Lzma {
        return Ok(());
    }
    // The size of the dictionary follows a version, a length and one byte of settings.
    let mut header = [0; 9];
    file.read_exact(&mut header).map_err(|error| {
        read_failure(error).unwrap_or_else(|_| Error::malformed("the zip's LZMA header is cut off"))
    })?;
    let [_, _, _, _, _, dictionary @ ..] = header;
    let wanted = u32::from_le_bytes(dictionary);
    if wanted > LARGEST_DICTIONARY {
        return Err(Error::unsupported(format_args!(
            "the zip needs an LZMA dictionary of {wanted} bytes; unpack it first"
        )));
    }
    Ok(())
}

fn zip_error(error: ZipError) -> Error {
    let malformed = |error: ZipError| Error::malformed(format_args!("the zip cannot be read: {error}"));
    match error {
        ZipError::Io(error) => read_failure(error).unwrap_or_else(|error| malformed(error.into())),
        other => malformed(other),
    }
}
