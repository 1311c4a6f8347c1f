//! The progress bar.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use fluxlock_formats::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// The bar appears only after this long, so that it does not flicker during a quick job.
const DELAY: Duration = Duration::from_millis(300);

/// A progress bar on standard error.
pub(crate) struct Bar {
    bar: ProgressBar,
    started: Instant,
}

impl Bar {
    /// A bar that counts `things`, such as tracks. There is none unless standard error is a terminal.
    pub(crate) fn new(things: &str) -> Option<Self> {
        if !std::io::stderr().is_terminal() {
            return None;
        }
        let style = ProgressStyle::with_template(&format!("[{{bar:40}}] {{pos}}/{{len}} {things}")).ok()?;
        let bar = ProgressBar::hidden().with_style(style.progress_chars("=> "));
        Some(Self { bar, started: Instant::now() })
    }

    pub(crate) fn set(&self, done: usize, total: usize) {
        if self.bar.is_hidden() && self.started.elapsed() > DELAY {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        if done >= total {
            self.clear();
        }
    }

    /// Takes the bar off the screen, and makes it ready for another pass over the disk.
    fn clear(&self) {
        self.bar.finish_and_clear();
        self.bar.reset();
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }
}

/// A bar that the library moves on as it reads or writes tracks.
pub(crate) fn of_tracks() -> Option<Progress> {
    let bar = Bar::new("tracks")?;
    Some(Progress::new(move |done, total| bar.set(done, total)))
}
