//! The hashes that tie a report or a manifest to the files that it describes.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

use crate::failure::{About, Result};

const BUFFER_BYTES: usize = 1 << 18;

/// The SHA-256, in hex, of the contents of all the `files` one after another.
pub(crate) fn sha256(files: &[impl AsRef<Path>]) -> Result<String> {
    let mut hash = Sha256::new();
    let mut buffer = vec![0; BUFFER_BYTES];
    for path in files.iter().map(AsRef::as_ref) {
        let mut file = File::open(path).about(path)?;
        while let count @ 1.. = file.read(&mut buffer).about(path)? {
            hash.update(&buffer[..count]);
        }
    }
    Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
}
