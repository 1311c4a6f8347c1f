//! A rigid disk's list of defects, as typed from its label or saved from a spreadsheet.

use std::collections::BTreeSet;
use std::path::Path;

use fluxlock_codec::Place;

use super::Shape;
use crate::input::table::{self, Row};
use crate::input::text;
use crate::{Error, Result};

/// Defect positions count in 210ths of a turn, which are 64 bytes (CDC 9410, section 9.1).
const POSITIONS: usize = 210;

const MOST_HEADS: u16 = 16;

/// A defect has a cylinder, a head and a position.
const FULL_ROW: usize = 3;

/// A rigid disk's list of defects, as on its flag-track label.
///
/// ```
/// let mut options = fluxlock_formats::ReadOptions::default();
/// // Cylinder, head, and the position in units of 64 bytes.
/// options.defects = fluxlock_formats::Defects::parse(b"212 1 150")?;
/// # Ok::<(), fluxlock_formats::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Defects(BTreeSet<Defect>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Defect {
    place: Place,
    /// Out of [`POSITIONS`]; `None` if the whole track is bad.
    position: Option<u8>,
}

/// Which cells of a row hold what.
#[derive(Clone, Copy)]
struct Columns {
    cylinder: usize,
    head: usize,
    position: Option<usize>,
}

impl Defects {
    /// Reads one defect to a line: cylinder, head and position. Without a position, the whole track
    /// is bad. `#` starts a comment. The list may be a table from a spreadsheet, with a title, and with
    /// a header that names its columns in any order.
    ///
    /// # Errors
    /// At the first line that is not like that.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let rows = table::rows(&text::decode(bytes)?);
        let at_line = |row: &Row, why: String| Error::malformed(format_args!("line {}: {why}", row.line));
        let (titles, list) = rows.split_at(rows.iter().take_while(|row| is_text(row)).count());
        let mut header = None;
        for row in titles {
            header = Columns::named_in(row).map_err(|why| at_line(row, why))?.or(header);
        }
        if let Some(row) = titles.first()
            && header.is_none()
            && list.is_empty()
        {
            return Err(at_line(
                row,
                "expected a cylinder, a head, and perhaps a position from 0 to 209".into(),
            ));
        }
        // Without a header, a row of three numbers shows where the table starts.
        let full_row = list.iter().find(|row| row.filled().count() == FULL_ROW);
        let margin = full_row.map_or(0, |row| row.cells.iter().take_while(|cell| cell.is_empty()).count());
        let mut defects = BTreeSet::new();
        for row in list {
            let defect = match header {
                // A long table repeats its header on each page.
                Some(_) if titles.iter().any(|title| title.cells == row.cells) => continue,
                Some(columns) if columns.are_empty_in(row) => continue,
                Some(columns) => columns.defect(&row.cells),
                None => unheaded_defect(row, margin),
            };
            defects.insert(defect.map_err(|why| at_line(row, why))?);
        }
        Ok(Self(defects))
    }

    /// As [`parse`](Self::parse), from a file.
    ///
    /// # Errors
    /// Also if the file cannot be read.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&text::read(path.as_ref())?)
    }

    /// The numbers of the sectors that defects lie in, on a track of `shape`.
    pub(crate) fn sectors(&self, place: Place, shape: &Shape) -> Vec<u8> {
        let on_track =
            self.0.range(Defect { place, position: None }..=Defect { place, position: Some(u8::MAX) });
        if on_track.clone().next().is_none() {
            return Vec::new();
        }
        let in_order = shape.physical_order(place);
        let is_hit = |nth: usize| on_track.clone().any(|defect| defect.lies_in(nth, in_order.len()));
        in_order.iter().enumerate().filter(|&(nth, _)| is_hit(nth)).map(|(_, &(number, _))| number).collect()
    }
}

impl Defect {
    /// Whether it lies in the `nth` sector after the index, on a track of `count` sectors.
    fn lies_in(self, nth: usize, count: usize) -> bool {
        self.position.is_none_or(|position| count * usize::from(position) / POSITIONS == nth)
    }
}

impl Columns {
    /// The columns that `row` names, if it is a header.
    fn named_in(row: &Row) -> Result<Option<Self>, String> {
        let find = |starts: &[&str], whole: &[&str]| {
            let names = |cell: &String| {
                let name = cell.to_lowercase();
                starts.iter().any(|start| name.starts_with(start)) || whole.contains(&name.as_str())
            };
            row.cells.iter().position(names)
        };
        let cylinder = find(&["cyl", "zyl", "cil"], &["c"]).or_else(|| find(&["track", "trk"], &[]));
        let (Some(cylinder), Some(head)) = (cylinder, find(&["head", "hd", "surface", "kopf"], &["h"]))
        else {
            return Ok(None);
        };
        let position = find(&["pos"], &["p"]);
        // Taking a sector's number for a position, or leaving it out, would flag the wrong sectors.
        if let (None, Some(other)) = (position, find(&["sec", "byte", "bfi", "offset"], &[])) {
            return Err(format!(
                "the column `{}` is not understood; a defect's place goes under `position`, in units of 64 bytes",
                row.cells[other]
            ));
        }
        // In a table of three columns, the last is the position under any name.
        let after_head = (row.filled().count() == FULL_ROW && head == cylinder + 1).then_some(head + 1);
        Ok(Some(Self { cylinder, head, position: position.or(after_head) }))
    }

    /// Whether `row` has something only in other columns, such as a remark.
    fn are_empty_in(self, row: &Row) -> bool {
        let columns = [Some(self.cylinder), Some(self.head), self.position];
        columns.into_iter().flatten().all(|column| row.cells.get(column).is_none_or(String::is_empty))
    }

    /// The defect that a row of `cells` gives.
    fn defect(self, cells: &[String]) -> Result<Defect, String> {
        let cell = |column: usize| cells.get(column).map_or("", String::as_str);
        let value = |name: &str, column: usize, end: u16| match (cell(column), whole_number(cell(column))) {
            ("", _) => Err(format!("the {name} is empty")),
            (_, Some(value)) if value < end => Ok(value),
            (text, _) => Err(format!("the {name} is `{text}`, and must be a number from 0 to {}", end - 1)),
        };
        let place = Place::new(
            value("cylinder", self.cylinder, u16::MAX)?,
            value("head", self.head, MOST_HEADS)? as u8,
        );
        let position = match self.position {
            Some(column) if !cell(column).is_empty() => {
                Some(value("position", column, POSITIONS as u16)? as u8)
            }
            _ => None,
        };
        Ok(Defect { place, position })
    }
}

/// The defect in a list without a header, whose first `margin` columns are empty.
fn unheaded_defect(row: &Row, margin: usize) -> Result<Defect, String> {
    let indent = row.cells.iter().take_while(|cell| cell.is_empty()).count();
    let words: Vec<String> =
        row.filled().flat_map(|cell| cell.split_whitespace()).map(String::from).collect();
    if words.len() > FULL_ROW {
        return Err(
            "it has more than a cylinder, a head and a position; a header can say which is which".into()
        );
    }
    // Three numbers need no columns. In a shorter row, an empty cell must not shift the others.
    let has_gap = row.cells.iter().skip(indent).take(words.len()).any(String::is_empty);
    let cells = if words.len() < FULL_ROW && (indent > margin || has_gap) {
        &row.cells[margin.min(indent)..]
    } else {
        &words
    };
    Columns { cylinder: 0, head: 1, position: Some(2) }.defect(cells)
}

/// Whether a row is a title or a header. A defect with a typing error must not pass for one, or it would
/// be skipped without a word.
fn is_text(row: &Row) -> bool {
    let words: Vec<&str> = row.filled().flat_map(|cell| cell.split_whitespace()).collect();
    let numbers = words.iter().filter(|word| whole_number(word).is_some()).count();
    let has_word = words.iter().any(|word| word.chars().filter(|letter| letter.is_alphabetic()).count() > 1);
    let starts_with_letter =
        words.first().is_some_and(|word| !word.starts_with(|first: char| first.is_ascii_digit()));
    if words.iter().any(|word| table::SPREADSHEET_ERRORS.contains(word)) {
        return false;
    }
    numbers == 0 || has_word && (numbers * 2 < words.len() || starts_with_letter && numbers == 1)
}

/// A spreadsheet may write 12 as `12.0`, `12,00` or `1.2E+01`.
fn whole_number(text: &str) -> Option<u16> {
    // In `1,000` or `1.000` the mark may separate thousands, so such a number is not guessed at.
    if text.split_once(['.', ',']).is_some_and(|(_, rest)| rest.len() == 3 && !rest.contains(['e', 'E'])) {
        return None;
    }
    let value: f64 = text.replace(',', ".").parse().ok()?;
    (f64::from(value as u16) == value).then_some(value as u16)
}
