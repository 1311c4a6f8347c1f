//! Work on many tracks, with or without threads. Results always come in order.

use crate::Result;

/// Calls both functions and gives their results. `other` runs on a thread of its own if there can be one.
/// This leaves rayon's pool alone, since a program may not have set its size yet.
pub(crate) fn beside<A: Send, B>(other: impl Fn() -> A + Sync, own: impl FnOnce() -> B) -> (A, B) {
    if !cfg!(feature = "rayon") {
        return (other(), own());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, &other);
        let own = own();
        let from_thread = thread.ok().and_then(|thread| thread.join().ok());
        (from_thread.unwrap_or_else(&other), own)
    })
}

/// Calls `work` on each item. If several fail, the error is that of the first, whichever thread was quicker.
pub(crate) fn map<T: Sync, U: Send>(items: &[T], work: impl Fn(&T) -> Result<U> + Sync) -> Result<Vec<U>> {
    #[cfg(feature = "rayon")]
    {
        use rayon::prelude::*;
        let results: Vec<Result<U>> = items.par_iter().with_max_len(1).map(&work).collect();
        results.into_iter().collect()
    }
    #[cfg(not(feature = "rayon"))]
    items.iter().map(work).collect()
}

/// Calls `work` on each item, and hands the results to `take` in order. Only a few results are held at a
/// time, so memory does not grow with the number of items.
#[cfg(feature = "rayon")]
pub(crate) fn stream<T: Sync, U: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<U> + Sync,
    mut take: impl FnMut(&T, U) -> Result<()> + Send,
) -> Result<()> {
    /// A batch has several items for each thread, so that one slow item does not leave the others idle.
    const ITEMS_PER_THREAD: usize = 4;

    let mut hand_over =
        |ready: Vec<(&T, U)>| ready.into_iter().try_for_each(|(item, result)| take(item, result));
    let mut ready = Vec::new();
    for batch in items.chunks(ITEMS_PER_THREAD * rayon::current_num_threads()) {
        // The batch before is handed over while this one is worked on.
        let (taken, results) = rayon::join(|| hand_over(ready), || map(batch, &work));
        taken?;
        ready = batch.iter().zip(results?).collect();
    }
    hand_over(ready)
}

/// Calls `work` on each item, and hands each result to `take`.
#[cfg(not(feature = "rayon"))]
pub(crate) fn stream<T: Sync, U: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<U> + Sync,
    mut take: impl FnMut(&T, U) -> Result<()> + Send,
) -> Result<()> {
    items.iter().try_for_each(|item| take(item, work(item)?))
}
