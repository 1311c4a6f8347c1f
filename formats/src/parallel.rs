//! Work on many tracks, with or without threads. Results always come in order.

use crate::Result;

/// Both results, with `other` on a thread of its own if there can be one. This leaves rayon's pool alone,
/// since a program may not have set its size yet.
pub(crate) fn beside<A: Send, B>(other: impl Fn() -> A + Sync, own: impl FnOnce() -> B) -> (A, B) {
    if !cfg!(feature = "rayon") {
        return (other(), own());
    }
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, &other);
        let own = own();
        (thread.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(&other), own)
    })
}

/// `work` on each item. Of several errors, the first item's is given.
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

/// `work` on each item, handing the results to `take` a few at a time, so that memory stays flat.
pub(crate) fn stream<T: Sync, U: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<U> + Sync,
    mut take: impl FnMut(&T, U) -> Result<()> + Send,
) -> Result<()> {
    #[cfg(feature = "rayon")]
    {
        // The last batch is written out while the next is made.
        let mut ready: (&[T], Vec<U>) = (&[], Vec::new());
        for batch in items.chunks(4 * rayon::current_num_threads()).chain([&[][..]]) {
            let (made, results) = ready;
            let flush = || made.iter().zip(results).try_for_each(|(item, result)| take(item, result));
            let (taken, next) = rayon::join(flush, || map(batch, &work));
            taken?;
            ready = (batch, next?);
        }
        Ok(())
    }
    #[cfg(not(feature = "rayon"))]
    items.iter().try_for_each(|item| take(item, work(item)?))
}
