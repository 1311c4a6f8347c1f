//! Files inside zips, gzips and folders.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use flate2::bufread::GzDecoder;
use zip::{CompressionMethod, ZipArchive};

use super::names;
use super::source::{Source, SourceReader};
use crate::limits::Budget;
use crate::{Error, Result};

/// Anything larger is unpacked to a temporary file, so that memory does not follow the input.
const LARGEST_IN_MEMORY: usize = 24 << 20;

/// The largest dictionary that a file in LZMA may need, which is held in memory. 7-Zip's highest
/// setting uses this much.
const LARGEST_DICTIONARY: u64 = 256 << 20;

/// What tapes, XMODEM and flash memory fill the last block of a file with.
const PADDING: [u8; 3] = [0x00, 0x1A, 0xFF];

/// A file that has not been opened yet.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub name: String,
    /// As stored, before unpacking.
    pub stored_bytes: u64,
    location: Location,
}

#[derive(Clone, Debug)]
enum Location {
    Path(PathBuf),
    Zipped(ZipArchive<SourceReader>, usize),
    Open(Source),
}

impl Member {
    pub(crate) fn at(path: &Path) -> Result<Self> {
        let name = names::decode(path.file_name().unwrap_or_default().as_encoded_bytes());
        Ok(Self { name, stored_bytes: path.metadata()?.len(), location: Location::Path(path.to_owned()) })
    }

    pub(crate) fn of(name: &str, source: Source) -> Self {
        Self { name: name.to_owned(), stored_bytes: source.len(), location: Location::Open(source) }
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        match &self.location {
            Location::Path(path) => Some(path),
            _ => None,
        }
    }

    /// Its bytes, and what went wrong if they are only the first part.
    pub(crate) fn open(&self, budget: &Budget) -> Result<(Source, Option<String>)> {
        match &self.location {
            Location::Path(path) => Ok((Source::open(path)?, None)),
            Location::Open(source) => Ok((source.clone(), None)),
            Location::Zipped(archive, index) => {
                let mut archive = archive.clone();
                check_dictionary(&mut archive, *index)?;
                let file = archive.by_index(*index).map_err(zip_error)?;
                budget.unpacked(file.size())?;
                unpack(file, budget)
            }
        }
    }

    /// Its first bytes and its length, without unpacking the rest.
    pub(crate) fn head(&self, count: u64) -> Result<(Vec<u8>, u64)> {
        let mut head = Vec::new();
        let source = match &self.location {
            Location::Path(path) => Source::open(path)?,
            Location::Open(source) => source.clone(),
            Location::Zipped(archive, index) => {
                let mut archive = archive.clone();
                check_dictionary(&mut archive, *index)?;
                let file = archive.by_index(*index).map_err(zip_error)?;
                let len = file.size();
                file.take(count).read_to_end(&mut head).map_err(Error::malformed)?;
                return Ok((head, len));
            }
        };
        Ok((source.bytes(0, count)?.into_owned(), source.len()))
    }
}

fn zip_error(error: zip::result::ZipError) -> Error {
    Error::malformed(format_args!("the zip cannot be read: {error}"))
}

/// Refuses a file in LZMA whose decoder would ask for too much memory.
fn check_dictionary(archive: &mut ZipArchive<SourceReader>, index: usize) -> Result<()> {
    let mut file = archive.by_index_raw(index).map_err(zip_error)?;
    if file.compression() != CompressionMethod::Lzma {
        return Ok(());
    }
    // The size of the dictionary follows a version, a length and one byte of settings.
    let mut header = [0; 9];
    file.read_exact(&mut header).map_err(|_| Error::malformed("the zip's LZMA header is cut off"))?;
    let [.., a, b, c, d] = header;
    let wanted = u64::from(u32::from_le_bytes([a, b, c, d]));
    if wanted > LARGEST_DICTIONARY {
        return Err(Error::unsupported(format_args!(
            "the zip needs an LZMA dictionary of {wanted} bytes; unpack it first"
        )));
    }
    Ok(())
}

/// The files in a zip, by name, without the resource forks that macOS adds.
pub(crate) fn zip_members(source: &Source, budget: &Budget) -> Result<Vec<Member>> {
    let mut archive = ZipArchive::new(source.reader()).map_err(zip_error)?;
    budget.tracks(archive.len())?;
    let mut members = Vec::new();
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(zip_error)?;
        let (name, stored_bytes) = (names::decode(file.name_raw()), file.compressed_size());
        drop(file);
        if !name.ends_with('/') && !name.split('/').any(|part| part == "__MACOSX" || part.starts_with("._")) {
            members.push(Member { name, stored_bytes, location: Location::Zipped(archive.clone(), index) });
        }
    }
    // Files that share their bytes would have them unpacked over and over.
    if members.iter().map(|member| u128::from(member.stored_bytes)).sum::<u128>() > source.len().into() {
        return Err(Error::malformed("the files in the zip claim more bytes than it has"));
    }
    members.sort_by(|a, b| a.name.cmp(&b.name));
    // The same name may be there in two encodings, and each must still be a disk of its own.
    let mut taken = HashSet::new();
    for (index, member) in members.iter_mut().enumerate() {
        while !taken.insert(member.name.clone()) {
            member.name = format!("{index}-{}", member.name);
        }
    }
    Ok(members)
}

/// The files directly in `folder` whose names are `wanted`, by name.
pub(crate) fn folder_members(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<Vec<Member>> {
    let mut members = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        let name = names::decode(entry.file_name().as_encoded_bytes());
        if wanted(&name) && !name.starts_with("._") && entry.path().is_file() {
            members.push(Member::at(&entry.path())?);
        }
    }
    members.sort_by(|a, b| a.name.cmp(&b.name));
    Ok(members)
}

pub(crate) fn gunzip(source: &Source, budget: &Budget) -> Result<(Source, Option<String>)> {
    let mut streams = GzipStreams {
        current: Some(GzDecoder::new(BufReader::with_capacity(1 << 16, source.reader()))),
        has_junk: false,
    };
    let (unpacked, fault) = unpack(&mut streams, budget)?;
    // What follows may be a further stream whose header is damaged.
    let junk = streams.has_junk.then(|| "other bytes follow the packed data, and are left out".into());
    Ok((unpacked, fault.or(junk)))
}

/// The streams of a gzip file, one after another, with any padding between and after them passed over.
struct GzipStreams {
    current: Option<GzDecoder<BufReader<SourceReader>>>,
    /// The last stream is followed by something other than padding.
    has_junk: bool,
}

impl Read for GzipStreams {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut stream) = self.current.take() {
            let count = stream.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.current = Some(stream);
                return Ok(count);
            }
            let mut rest = stream.into_inner();
            while let padding @ 1.. =
                rest.fill_buf()?.iter().take_while(|byte| PADDING.contains(byte)).count()
            {
                rest.consume(padding);
            }
            // A further stream starts with 1F 8B, and the buffer may end between the two.
            match *rest.fill_buf()? {
                [] => {}
                [0x1F] | [0x1F, 0x8B, ..] => self.current = Some(GzDecoder::new(rest)),
                _ => self.has_junk = true,
            }
        }
        Ok(0)
    }
}

fn unpack(mut packed: impl Read, budget: &Budget) -> Result<(Source, Option<String>)> {
    let (mut held, mut spool, mut total) = (Vec::new(), None, 0);
    let fault = loop {
        let before = held.len();
        let outcome = packed.by_ref().take(1 << 20).read_to_end(&mut held);
        let count = (held.len() - before) as u64;
        total += count;
        budget.unpacked(total)?;
        budget.work(count / 2)?;
        if spool.is_none() && held.len() > LARGEST_IN_MEMORY {
            spool = Some(tempfile::tempfile()?);
        }
        if let Some(file) = &mut spool {
            file.write_all(&std::mem::take(&mut held))?;
        }
        match outcome {
            Ok(0) => break None,
            Ok(_) => {}
            // What comes before a cut is sound. After any other fault, no byte can be trusted.
            Err(error) if error.kind() == std::io::ErrorKind::UnexpectedEof && total > 0 => {
                break Some(format!("the packed data is cut off after {total} bytes"));
            }
            Err(error) => {
                return Err(Error::malformed(format_args!(
                    "the packed data is corrupt near byte {total}: {error}"
                )));
            }
        }
    };
    Ok((spool.map_or(Ok(held.into()), Source::of_file)?, fault))
}
