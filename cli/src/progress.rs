//! The progress bar.

use std::io::IsTerminal;
use std::time::{Duration, Instant};

use fluxlock_formats::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Work that ends sooner shows no progress bar.
const PATIENCE: Duration = Duration::from_millis(300);

/// A progress bar that appears only on a terminal, and only once the work has taken a while.
#[derive(Clone)]
pub(crate) struct Bar {
    bar: ProgressBar,
    started: Instant,
}

impl Bar {
    pub(crate) fn new(things: &str) -> Option<Self> {
        let style = ProgressStyle::with_template(&format!("[{{bar:40}}] {{pos}}/{{len}} {things}"))
            .ok()
            .filter(|_| std::io::stderr().is_terminal())?;
        Some(Self {
            bar: ProgressBar::hidden().with_style(style.progress_chars("=> ")),
            started: Instant::now(),
        })
    }

    pub(crate) fn set(&self, done: usize, total: usize) {
        if self.bar.is_hidden() && self.started.elapsed() > PATIENCE {
            self.bar.set_draw_target(ProgressDrawTarget::stderr());
        }
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        if done >= total {
            self.clear();
        }
    }

    pub(crate) fn clear(&self) {
        self.bar.finish_and_clear();
        self.bar.reset();
        self.bar.set_draw_target(ProgressDrawTarget::hidden());
    }

    pub(crate) fn of_tracks() -> Option<Progress> {
        Self::new("tracks").map(|bar| Progress::new(move |done, total| bar.set(done, total)))
    }
}
