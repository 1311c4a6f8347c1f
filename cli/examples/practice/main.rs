//! Makes the two captures that the manual's examples use: `cargo run --example practice -- FOLDER`.

mod captures;

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args_os().nth(1).ok_or("give the folder to write to")?);
    std::fs::create_dir_all(&folder)?;
    for (name, bytes) in captures::all() {
        std::fs::write(folder.join(name), bytes)?;
    }
    Ok(())
}
