//! The command, run as a user would run it.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a test's helpers may stop it")]

mod batch;
#[cfg(unix)]
mod browser;
#[cfg(unix)]
mod faults;
mod identify;
mod interface;
mod learning;
#[cfg(unix)]
mod manual;
mod outcome;
mod output;
mod outside;
mod verify;
mod written;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use fluxlock_formats::codec::Nanos;
use fluxlock_testdata::{Wear, capture, disk, erase};
use tempfile::TempDir;

/// A folder to run the command in.
struct Bench(TempDir);

/// The exit code of a program, and what it printed to standard output and standard error.
struct Run {
    code: i32,
    out: String,
    err: String,
}

impl Run {
    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON: {}", self.err))
    }
}

impl Bench {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder with `worn.scp`, a capture of five cylinders. Track 1.0 has lost three sectors, and all those
    /// of track 3.1 need recovery.
    fn worn() -> Self {
        static WORN: LazyLock<Vec<u8>> = LazyLock::new(|| {
            capture(&disk("ibm.360", 5, 1), 2, |place, flux| match (place.cylinder, place.head) {
                (1, 0) => erase(&erase(&flux, 0.22..0.33), 0.5..0.501),
                (3, 1) => {
                    Wear { jitter: 0.03, peak_shift: 0.5, ..Wear::default() }.apply(&flux, Nanos(2000.0), 1)
                }
                _ => flux,
            })
        });
        let bench = Self::new();
        bench.put("worn.scp", &WORN);
        bench
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn put(&self, name: impl AsRef<Path>, bytes: &[u8]) {
        std::fs::create_dir_all(self.path(&name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    fn get(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// Every file under `folder`, hidden ones too.
    fn files(&self, folder: &str) -> Vec<String> {
        let files = walkdir::WalkDir::new(self.path(folder))
            .sort_by_file_name()
            .into_iter()
            .flatten()
            .filter(|entry| entry.file_type().is_file());
        files
            .map(|entry| {
                entry.path().strip_prefix(self.path(folder)).unwrap().to_string_lossy().replace('\\', "/")
            })
            .collect()
    }

    /// A command that runs in the folder, with a fixed date and no colour. `fluxlock` is the one just built.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program.replace("fluxlock", env!("CARGO_BIN_EXE_fluxlock")));
        command
            .current_dir(self.0.path())
            .env("SOURCE_DATE_EPOCH", "1000000000")
            .env_remove("CLICOLOR_FORCE");
        command
    }

    fn run_program(&self, program: &str, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
        let output = self
            .command(program)
            .args(arguments)
            .output()
            .unwrap_or_else(|error| panic!("{program}: {error}"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Run { code: output.status.code().unwrap_or(-1), out: text(&output.stdout), err: text(&output.stderr) }
    }

    /// Runs fluxlock. The `arguments` are split at each space.
    fn run(&self, arguments: &str) -> Run {
        self.run_program("fluxlock", arguments.split(' '))
    }
}

fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))
}
