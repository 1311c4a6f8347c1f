//! Small phrases that many sentences need: plurals and short lists.

/// `thing` for a count of one, and `things` for any other.
pub(crate) fn noun(count: usize, thing: &str) -> String {
    if count == 1 { thing.to_owned() } else { format!("{thing}s") }
}

/// Such as `1 sector` or `2 sectors`.
pub(crate) fn counted(count: usize, thing: &str) -> String {
    format!("{count} {}", noun(count, thing))
}

/// The verb that agrees with `count`.
pub(crate) fn is_or_are(count: usize) -> &'static str {
    if count == 1 { "is" } else { "are" }
}

/// The first `most` items with commas between them, and then how many more there are.
pub(crate) fn short_list(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
