//! Results as text for people.

mod facts;
pub(crate) mod findings;
pub(crate) mod losses;
pub(crate) mod map;
pub(crate) mod outcome;
pub(crate) mod ranges;
pub(crate) mod summary;

use std::ops::Range;

/// `writeln!` into a `String`, which cannot fail.
macro_rules! say {
    ($text:expr, $($format:tt)*) => {{
        use std::fmt::Write as _;
        _ = writeln!($text, $($format)*);
    }};
}
pub(crate) use say;

/// `1 sector`, `2 sectors`.
pub(crate) fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

/// The first `most` items, and how many more there are.
pub(crate) fn some_of(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items = items.into_iter();
    let shown = items.by_ref().take(most).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// `12-15, 300`.
pub(crate) fn byte_ranges(ranges: &[Range<usize>]) -> String {
    some_of(
        ranges.iter().map(|range| {
            if range.len() == 1 {
                range.start.to_string()
            } else {
                format!("{}-{}", range.start, range.end - 1)
            }
        }),
        8,
    )
}

/// Rows in columns as wide as their widest cell.
pub(crate) fn table(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let row = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(row).collect()
}
