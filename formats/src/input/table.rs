//! Small tables, whether typed with spaces or saved by a spreadsheet.

/// What may stand between cells. A line is split at the first of these that it has, so that a comma
/// between semicolons stays a decimal mark.
const SEPARATORS: [char; 4] = [';', '\t', '|', ','];

/// What a spreadsheet saves for a cell that it could not compute. They start with `#`, but are not comments.
pub(crate) const SPREADSHEET_ERRORS: [&str; 7] =
    ["#REF!", "#N/A", "#VALUE!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!"];

/// A line that has at least one cell with something in it.
pub(crate) struct Row {
    /// Its number in the file, from 1.
    pub line: usize,
    /// Without quotes or the spaces around them.
    pub cells: Vec<String>,
}

impl Row {
    pub(crate) fn filled(&self) -> impl Iterator<Item = &String> {
        self.cells.iter().filter(|cell| !cell.is_empty())
    }
}

/// The rows of `text`. Outside quotes, `#` starts a comment. Each line is split by itself, since a list
/// that was typed need not keep to one separator as CSV does.
pub(crate) fn rows(text: &str) -> Vec<Row> {
    let rows = (1..).zip(text.lines()).map(|(line, text)| Row { line, cells: cells(text) });
    rows.filter(|row| row.filled().next().is_some()).collect()
}

fn cells(line: &str) -> Vec<String> {
    let line = without_comment(line);
    let cells = split_at_separators(line).unwrap_or_else(|| split_at_spaces(line));
    cells.iter().map(|cell| cell.trim().trim_matches(['"', '\'']).trim().to_owned()).collect()
}

fn without_comment(line: &str) -> &str {
    let before_comment = split_outside_quotes(line, |letter| letter == '#')[0];
    let comment = &line[before_comment.len()..];
    if SPREADSHEET_ERRORS.iter().any(|error| comment.starts_with(error)) { line } else { before_comment }
}

/// The cells of `line`, if one of the [`SEPARATORS`] sets them apart.
///
/// It is not enough that the line has a separator: a tab may only indent a line whose cells are set apart
/// by spaces. So the separator must leave several filled cells or, failing that, no cell of several words.
fn split_at_separators(line: &str) -> Option<Vec<&str>> {
    let splits = SEPARATORS.map(|separator| split_outside_quotes(line, |letter| letter == separator));
    let has_several_filled =
        |cells: &&Vec<&str>| cells.iter().filter(|cell| !cell.trim().is_empty()).count() > 1;
    let has_single_words =
        |cells: &&Vec<&str>| cells.len() > 1 && cells.iter().all(|cell| !cell.trim().contains([' ', ',']));
    splits.iter().find(has_several_filled).or_else(|| splits.iter().find(has_single_words)).cloned()
}

fn split_at_spaces(line: &str) -> Vec<&str> {
    let mut words = split_outside_quotes(line.trim_matches(SEPARATORS), char::is_whitespace);
    words.retain(|word| !word.is_empty());
    words
}

fn split_outside_quotes(line: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut is_quoted = false;
    let splits_here = |letter: char| {
        is_quoted ^= letter == '"';
        !is_quoted && is_separator(letter)
    };
    line.split(splits_here).collect()
}
