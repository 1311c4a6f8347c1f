//! Times the whole program beside `cat` and whichever peers are on PATH: `cargo bench --bench compare`.
//!
//! It makes its inputs and checks every output. Any further arguments are real captures
//! to time as well. Peak memory needs GNU `time`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fluxlock_formats::codec::Nanos;
use fluxlock_testdata::{Wear, capture, disk, write};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Each command runs until it has had this long, and its best time counts.
const TIME_EACH: Duration = Duration::from_millis(1500);

struct Bench {
    folder: PathBuf,
}

impl Bench {
    fn command(&self, words: &[&str]) -> Command {
        let mut command =
            Command::new(if words[0] == "fluxlock" { env!("CARGO_BIN_EXE_fluxlock") } else { words[0] });
        command.args(&words[1..]).current_dir(&self.folder).stdout(Stdio::null()).stderr(Stdio::null());
        command
    }

    /// The best wall time of `line`, in which `IN` stands for `input`; `None` if its program is absent.
    fn time(&self, line: &str, input: &str) -> Option<f64> {
        let words: Vec<&str> = line.split(' ').collect();
        let with_input: Vec<String> = words.iter().map(|word| word.replace("IN", input)).collect();
        let (started, mut best) = (Instant::now(), f64::INFINITY);
        while started.elapsed() < TIME_EACH {
            self.folder
                .read_dir()
                .ok()?
                .flatten()
                .filter(|file| file.file_name().to_string_lossy().starts_with("out."))
                .for_each(|file| _ = std::fs::remove_file(file.path()));
            let run = Instant::now();
            self.command(&with_input.iter().map(String::as_str).collect::<Vec<_>>()).status().ok()?;
            best = best.min(run.elapsed().as_secs_f64());
        }
        Some(best)
    }

    /// Whether the output that was just written holds the sectors of `truth`.
    fn check(&self, truth: &str) -> &'static str {
        let output = ["out.img", "out.raw", "out.scp", "out.hfe", "out.tr", "out.imd"]
            .into_iter()
            .find(|name| self.folder.join(name).exists());
        match output.map(|output| {
            self.command(&["fluxlock", "diff", truth, output]).status().is_ok_and(|status| status.success())
        }) {
            Some(true) => "right",
            Some(false) => "differs",
            None => "",
        }
    }

    fn megabytes(&self, line: &str, input: &str) -> Option<u64> {
        let line = format!("{line} --force").replace("verify IN --force", "verify IN");
        let words: Vec<String> = line
            .split(' ')
            .map(|word| word.replace("IN", input).replace("fluxlock", env!("CARGO_BIN_EXE_fluxlock")))
            .collect();
        self.command(&["time", "-f", "%M", "-o", "memory"]).args(words).status().ok()?;
        Some(
            std::fs::read_to_string(self.folder.join("memory")).ok()?.lines().last()?.parse::<u64>().ok()?
                / 1024,
        )
    }

    /// Times ours, and then each of `others` against it.
    fn job(&self, title: &str, input: &str, truth: &str, ours: &str, others: &[&str]) -> Result<()> {
        let own = self.time(ours, input).ok_or("fluxlock did not start")?;
        let verdict = self.check(truth);
        let memory = self.megabytes(ours, input).map_or(String::new(), |megabytes| format!("{megabytes} MB"));
        println!("\n{title}\n  {own:8.3} s {memory:>8}  {verdict:8} {ours}");
        if verdict == "differs" && input != truth {
            return Err("fluxlock's output is wrong".into());
        }
        for (other, time) in others.iter().filter_map(|other| Some((other, self.time(other, input)?))) {
            println!("  {time:8.3} s {:7.2}x  {:8} {other}", time / own, self.check(truth));
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let bench = Bench { folder: folder.path().to_owned() };
    let put = |name: &str, bytes: Vec<u8>| std::fs::write(folder.path().join(name), bytes);
    let (floppy, rigid) = (disk("ibm.1440", 0, 1), disk("finch.4", 0, 1));
    let jittered = |turns| {
        capture(&floppy, turns, |place, flux| {
            Wear { jitter: 0.06, ..Wear::default() }.apply(
                &flux,
                Nanos(1000.0),
                u64::from(place.cylinder) * 2 + u64::from(place.head),
            )
        })
    };
    put("disk.img", write(&floppy, "raw"))?;
    put("disk.hfe", write(&floppy, "hfe"))?;
    put("disk.scp", jittered(3))?;
    put("long.scp", jittered(30))?;
    let small = disk("ibm.360", 5, 1);
    let wear = Wear { jitter: 0.08, peak_shift: 0.5, ..Wear::default() };
    put("worn.imd", write(&small, "imd"))?;
    put(
        "worn.scp",
        capture(&small, 3, |place, flux| wear.apply(&flux, Nanos(2000.0), place.cylinder.into())),
    )?;
    put("finch.img", write(&rigid, "raw"))?;
    put("finch.tr", write(&rigid, "tr"))?;
    // Otherwise the system writes these out while the first jobs are timed.
    _ = Command::new("sync").status();

    let (to_raw, samdisk) = ("fluxlock convert IN out.img", "samdisk copy IN out.raw");
    let (hxc, greaseweazle) =
        ("hxcfe -finput:IN -conv:RAW_LOADER -foutput:out.img", "gw convert --format ibm.1440 IN out.img");
    bench.job(
        "1.44M SCP of three turns, to raw",
        "disk.scp",
        "disk.img",
        to_raw,
        &["cat IN", "fluxlock convert IN out.img --threads 1", samdisk, greaseweazle],
    )?;
    bench.job("The same, verified", "disk.scp", "disk.img", "fluxlock verify IN", &[samdisk])?;
    bench.job("1.44M HFE to raw", "disk.hfe", "disk.img", to_raw, &[samdisk, hxc])?;
    bench.job(
        "1.44M raw to HFE",
        "disk.img",
        "disk.img",
        "fluxlock convert IN out.hfe",
        &["hxcfe -finput:IN -conv:HXC_HFE -foutput:out.hfe"],
    )?;
    bench.job(
        "1.44M raw to SCP of three turns",
        "disk.img",
        "disk.img",
        "fluxlock convert IN out.scp --turns 3",
        &["hxcfe -finput:IN -conv:SCP_FLUX_STREAM -foutput:out.scp"],
    )?;
    bench.job("1.44M SCP of thirty turns, to raw", "long.scp", "disk.img", to_raw, &[])?;
    bench.job("The same, verified", "long.scp", "disk.img", "fluxlock verify IN", &[])?;
    bench.job(
        "Ten worn tracks to raw",
        "worn.scp",
        "worn.imd",
        to_raw,
        &["gw convert --format ibm.360 --tracks c=0-4 IN out.img"],
    )?;
    bench.job("Four-head Finch, raw to flux", "finch.img", "finch.img", "fluxlock convert IN out.tr", &[])?;
    bench.job("Four-head Finch, flux to raw", "finch.tr", "finch.img", to_raw, &["cat IN"])?;
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let path = std::path::absolute(path)?;
        let name = path.file_name().map(Path::new).unwrap_or(&path).display().to_string();
        let path = path.to_string_lossy();
        bench.job(&name, &path, &path, to_raw, &[samdisk])?;
    }
    Ok(())
}
