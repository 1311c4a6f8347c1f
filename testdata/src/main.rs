//! Makes the sample files again: `cargo run -p fluxlock-testdata -- FOLDER`.

use std::path::PathBuf;

use fluxlock_testdata::{capture, files, options_for, read_with, scratched};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("give the folder to write to")?);
    let sector = |number: usize| {
        format!("This is sector {number} of the fluxlock sample disk.\r\n")
            .into_bytes()
            .into_iter()
            .chain(std::iter::repeat(0))
            .take(512)
    };
    let disk = read_with("sample.img", (0..720).flat_map(sector).collect(), &options_for("ibm.360", 0))?;
    std::fs::write(folder.join("sample.scp.gz"), files::gzip(&capture(&disk, 1, |_, flux| flux)))?;
    Ok(std::fs::write(folder.join("scratched.scp"), scratched())?)
}
