//! Telling the caller how far a long job has come.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A function that is told how many tracks are done, and how many there are. Any thread may call it.
#[derive(Clone)]
pub struct Progress(Arc<dyn Fn(usize, usize) + Send + Sync>);

impl Progress {
    /// Progress that goes to `report`.
    pub fn new(report: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self(Arc::new(report))
    }

    /// A function to call as each of `total` tracks is done.
    pub(crate) fn counter(progress: Option<&Self>, total: usize) -> impl Fn() + Sync {
        let done = AtomicUsize::new(0);
        move || {
            if let Some(Self(report)) = progress {
                report(done.fetch_add(1, Ordering::Relaxed) + 1, total);
            }
        }
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}
