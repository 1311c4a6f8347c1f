//! Times the whole program beside `cat` and whichever peers are on PATH: `cargo bench --bench compare`.
//!
//! It makes its own inputs, and checks every output. Any further arguments are real captures to time as
//! well. It shows the peak memory only if GNU `time` is installed.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use fluxlock_formats::Disk;
use fluxlock_formats::codec::Nanos;
use fluxlock_testdata::{Wear, capture, disk, write};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Each command is run again and again for this long, and its best time counts.
const TIME_EACH: Duration = Duration::from_millis(1500);

/// Whatever a command writes has a name that starts with this.
const OUTPUT_PREFIX: &str = "out.";

const OUTPUTS: [&str; 6] = ["out.img", "out.raw", "out.scp", "out.hfe", "out.tr", "out.imd"];

// In every command, `IN` stands for the input.
const TO_RAW: &str = "fluxlock convert IN out.img";
const VERIFY: &str = "fluxlock verify IN";
const SAMDISK: &str = "samdisk copy IN out.raw";

/// One piece of work, as fluxlock and the others do it.
struct Job<'a> {
    title: &'a str,
    input: &'a str,
    /// The file whose sectors each output should have.
    truth: &'a str,
    ours: &'a str,
    others: &'a [&'a str],
}

const JOBS: [Job<'static>; 10] = [
    Job {
        title: "1.44M SCP of three turns, to raw",
        input: "disk.scp",
        truth: "disk.img",
        ours: TO_RAW,
        others: &[
            "cat IN",
            "fluxlock convert IN out.img --threads 1",
            SAMDISK,
            "gw convert --format ibm.1440 IN out.img",
        ],
    },
    Job {
        title: "The same, verified",
        input: "disk.scp",
        truth: "disk.img",
        ours: VERIFY,
        others: &[SAMDISK],
    },
    Job {
        title: "1.44M HFE to raw",
        input: "disk.hfe",
        truth: "disk.img",
        ours: TO_RAW,
        others: &[SAMDISK, "hxcfe -finput:IN -conv:RAW_LOADER -foutput:out.img"],
    },
    Job {
        title: "1.44M raw to HFE",
        input: "disk.img",
        truth: "disk.img",
        ours: "fluxlock convert IN out.hfe",
        others: &["hxcfe -finput:IN -conv:HXC_HFE -foutput:out.hfe"],
    },
    Job {
        title: "1.44M raw to SCP of three turns",
        input: "disk.img",
        truth: "disk.img",
        ours: "fluxlock convert IN out.scp --turns 3",
        others: &["hxcfe -finput:IN -conv:SCP_FLUX_STREAM -foutput:out.scp"],
    },
    Job {
        title: "1.44M SCP of thirty turns, to raw",
        input: "long.scp",
        truth: "disk.img",
        ours: TO_RAW,
        others: &[],
    },
    Job { title: "The same, verified", input: "long.scp", truth: "disk.img", ours: VERIFY, others: &[] },
    Job {
        title: "Ten worn tracks to raw",
        input: "worn.scp",
        truth: "worn.imd",
        ours: TO_RAW,
        others: &["gw convert --format ibm.360 --tracks c=0-4 IN out.img"],
    },
    Job {
        title: "Four-head Finch, raw to flux",
        input: "finch.img",
        truth: "finch.img",
        ours: "fluxlock convert IN out.tr",
        others: &[],
    },
    Job {
        title: "Four-head Finch, flux to raw",
        input: "finch.tr",
        truth: "finch.img",
        ours: TO_RAW,
        others: &["cat IN"],
    },
];

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let bench = Bench { folder: folder.path().to_owned() };
    bench.make_inputs()?;
    for job in &JOBS {
        bench.run(job)?;
    }
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let path = std::path::absolute(path)?;
        let title = path.file_name().unwrap_or_default().to_string_lossy();
        let input = path.to_string_lossy();
        bench.run(&Job { title: &title, input: &input, truth: &input, ours: TO_RAW, others: &[SAMDISK] })?;
    }
    Ok(())
}

/// A capture of a healthy high-density disk, with as much jitter as a real drive adds.
fn healthy_capture(disk: &Disk, turns: u8) -> Vec<u8> {
    capture(disk, turns, |place, flux| {
        let seed = u64::from(place.cylinder) * 2 + u64::from(place.head);
        Wear { jitter: 0.06, ..Wear::default() }.apply(&flux, Nanos(1000.0), seed)
    })
}

/// A capture of a double-density disk that is so worn that every track needs recovery.
fn worn_capture(disk: &Disk) -> Vec<u8> {
    let wear = Wear { jitter: 0.08, peak_shift: 0.5, ..Wear::default() };
    capture(disk, 3, |place, flux| wear.apply(&flux, Nanos(2000.0), place.cylinder.into()))
}

/// The words of a command, with the real paths of the input and of fluxlock.
fn words(line: &str, input: &str) -> Vec<String> {
    let expand = |word: &str| match word {
        "fluxlock" => env!("CARGO_BIN_EXE_fluxlock").to_owned(),
        _ => word.replace("IN", input),
    };
    line.split(' ').map(expand).collect()
}

/// The folder that holds the inputs, and in which every command runs.
struct Bench {
    folder: PathBuf,
}

impl Bench {
    fn make_inputs(&self) -> Result<()> {
        let put = |name: &str, bytes: Vec<u8>| std::fs::write(self.folder.join(name), bytes);
        let floppy = disk("ibm.1440", 0, 1);
        put("disk.img", write(&floppy, "raw"))?;
        put("disk.hfe", write(&floppy, "hfe"))?;
        put("disk.scp", healthy_capture(&floppy, 3))?;
        put("long.scp", healthy_capture(&floppy, 30))?;
        let small = disk("ibm.360", 5, 1);
        put("worn.imd", write(&small, "imd"))?;
        put("worn.scp", worn_capture(&small))?;
        let rigid = disk("finch.4", 0, 1);
        put("finch.img", write(&rigid, "raw"))?;
        put("finch.tr", write(&rigid, "tr"))?;
        // Otherwise the system would write these files out while the first jobs are being timed.
        _ = Command::new("sync").status();
        Ok(())
    }

    /// Times our command, and then each of the others against it.
    fn run(&self, &Job { title, input, truth, ours, others }: &Job<'_>) -> Result<()> {
        let our_time = self.best_seconds(&words(ours, input)).ok_or("fluxlock did not start")?;
        let verdict = self.check_output(truth);
        let memory =
            self.peak_megabytes(&words(ours, input)).map_or(String::new(), |peak| format!("{peak} MB"));
        println!("\n{title}\n  {our_time:8.3} s {memory:>8}  {verdict:8} {ours}");
        // A real capture is its own truth, and may hold more than a raw image can.
        if verdict == "differs" && input != truth {
            return Err("fluxlock's output is wrong".into());
        }
        for other in others {
            if let Some(time) = self.best_seconds(&words(other, input)) {
                println!("  {time:8.3} s {:7.2}x  {:8} {other}", time / our_time, self.check_output(truth));
            }
        }
        Ok(())
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.folder).stdout(Stdio::null()).stderr(Stdio::null());
        command
    }

    fn remove_outputs(&self) {
        for file in self.folder.read_dir().into_iter().flatten().flatten() {
            if file.file_name().to_string_lossy().starts_with(OUTPUT_PREFIX) {
                _ = std::fs::remove_file(file.path());
            }
        }
    }

    /// The best wall time of a command. It is `None` if its program is not installed.
    fn best_seconds(&self, words: &[String]) -> Option<f64> {
        let started = Instant::now();
        let mut best = f64::INFINITY;
        while started.elapsed() < TIME_EACH {
            self.remove_outputs();
            let run = Instant::now();
            self.command(&words[0]).args(&words[1..]).status().ok()?;
            best = best.min(run.elapsed().as_secs_f64());
        }
        Some(best)
    }

    /// Says whether the output that was just written holds the sectors of `truth`.
    fn check_output(&self, truth: &str) -> &'static str {
        let Some(output) = OUTPUTS.into_iter().find(|name| self.folder.join(name).exists()) else {
            return "";
        };
        let diff = self.command(env!("CARGO_BIN_EXE_fluxlock")).args(["diff", truth, output]).status();
        if diff.is_ok_and(|status| status.success()) { "right" } else { "differs" }
    }

    fn peak_megabytes(&self, words: &[String]) -> Option<u64> {
        self.remove_outputs();
        self.command("time").args(["-f", "%M", "-o", "memory"]).args(words).status().ok()?;
        let report = std::fs::read_to_string(self.folder.join("memory")).ok()?;
        let kilobytes: u64 = report.lines().last()?.parse().ok()?;
        Some(kilobytes / 1024)
    }
}
