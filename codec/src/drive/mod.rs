//! Drives, as their manuals describe them.
//!
//! ```
//! use fluxlock_codec::drive::Figure;
//! let definitions = fluxlock_codec::Definitions::builtin();
//! let drive = definitions.drive("cdc-9409").unwrap();
//! let cylinders = drive.figure(None, Figure::Cylinders).unwrap();
//! assert_eq!((cylinders.value, drive.cite(cylinders).as_str()), (40.0, "CDC 9409, section 5.0"));
//! ```

mod figure;

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use serde::Deserialize;

pub use figure::Figure;

use crate::{Encoding, Place, Speed};

/// A figure and where the manual states it.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(from = "FigureInToml")]
#[non_exhaustive]
pub struct Stated {
    /// In the figure's [unit](Figure::unit).
    pub value: f64,
    /// The section of the manual; empty if none is given.
    pub section: String,
}

/// The two ways in which TOML may give a figure.
#[derive(Deserialize)]
#[serde(untagged, expecting = "a figure is a number, or a number and its section: [40, \"4.0\"]")]
enum FigureInToml {
    Bare(f64),
    Cited(f64, String),
}

impl From<FigureInToml> for Stated {
    fn from(written: FigureInToml) -> Self {
        match written {
            FigureInToml::Bare(value) => Self { value, section: String::new() },
            FigureInToml::Cited(value, section) => Self { value, section },
        }
    }
}

/// One encoding, rate and speed at which a drive works.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Mode {
    /// Its line code.
    pub encoding: Encoding,
    rate: f64,
    rpm: f64,
    /// The section of the manual that lists it.
    #[serde(default)]
    pub section: String,
    /// The figures that hold in this mode only.
    #[serde(default)]
    pub figures: BTreeMap<Figure, Stated>,
}

impl Mode {
    /// Its data rate and spindle speed.
    pub fn speed(&self) -> Speed {
        Speed::new(self.rate, self.rpm)
    }
}

/// The room in one slot of a hard-sector format, in bytes.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Slot {
    /// Sector holes in one turn.
    pub holes: u8,
    /// Whether the postamble is left unwritten.
    #[serde(default)]
    pub blank: bool,
    /// The fewest bytes between the hole and the sync.
    pub preamble: u16,
    /// The most bytes from the sync to the end of the check.
    pub user_bytes: u16,
    /// The fewest bytes from the end of the check to the next hole.
    pub postamble: u16,
    /// The section of the manual.
    #[serde(default)]
    pub section: String,
}

/// A drive, read from TOML by [`Definitions`](crate::Definitions).
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Drive {
    /// Its name on the command line, such as `cdc-9409`.
    pub name: String,
    /// One line on what it is.
    #[serde(default)]
    pub description: String,
    /// The maker and model by which its manual is cited.
    #[serde(default)]
    pub manual: String,
    /// The names of the formats that its manual lists.
    #[serde(default)]
    pub formats: Vec<String>,
    /// What the manual leaves out, has lost, or contradicts.
    #[serde(default)]
    pub notes: Vec<String>,
    /// The figures that hold in every mode.
    pub figures: BTreeMap<Figure, Stated>,
    /// How it records.
    #[serde(rename = "mode")]
    pub modes: Vec<Mode>,
    /// Its hard-sector formats.
    #[serde(default, rename = "slot")]
    pub slots: Vec<Slot>,
}

impl Drive {
    /// What the manual states for `figure`, in `mode` or for the drive as a whole.
    pub fn figure<'a>(&'a self, mode: Option<&'a Mode>, figure: Figure) -> Option<&'a Stated> {
        mode.and_then(|mode| mode.figures.get(&figure)).or(self.figures.get(&figure))
    }

    /// The manual and section of a figure, such as `CDC 9409, section 4.0`.
    pub fn cite(&self, stated: &Stated) -> String {
        self.cite_section(&stated.section)
    }

    /// The manual and `section`, or the manual alone if `section` is empty.
    pub(crate) fn cite_section(&self, section: &str) -> String {
        let manual = if self.manual.is_empty() { &self.name } else { &self.manual };
        if section.is_empty() { manual.clone() } else { format!("{manual}, section {section}") }
    }

    /// The mode that puts as many bits on a turn as `speed` does, to within 8 %. Of two such, the
    /// one whose spindle speed is nearer. A floppy never fits a rigid drive, nor the reverse.
    pub fn mode_for(&self, encoding: Encoding, speed: Speed) -> Option<&Mode> {
        let fits = |mode: &&Mode| {
            mode.encoding == encoding
                && mode.speed().is_rigid() == speed.is_rigid()
                && speed.has_track_length_of(mode.speed())
        };
        let distance = |mode: &Mode| (mode.rpm - speed.rpm.0).abs();
        self.modes.iter().filter(fits).min_by(|a, b| distance(a).total_cmp(&distance(b)))
    }

    /// The radius of the track at `place`, in millimetres.
    pub fn radius(&self, place: Place) -> Option<f64> {
        let (outer, inner) = match place.head {
            0 => (Figure::OuterRadius0, Figure::InnerRadius0),
            _ => (Figure::OuterRadius1, Figure::InnerRadius1),
        };
        let value = |figure| Some(self.figure(None, figure)?.value);
        let inward = f64::from(place.cylinder) / (value(Figure::Cylinders)? - 1.0).max(1.0);
        let radius = value(outer)? + inward * (value(inner)? - value(outer)?);
        (radius > 0.0).then_some(radius)
    }

    /// Says what is wrong with a definition, if it lacks a figure that every drive needs or has an absurd one.
    pub(crate) fn validate(&self) -> Result<(), String> {
        for figure in [Figure::Cylinders, Figure::Heads] {
            self.figures.get(&figure).ok_or_else(|| format!("its figures need `{}`", figure.name()))?;
        }
        let mut figures = self.figures.iter().chain(self.modes.iter().flat_map(|mode| &mode.figures));
        if let Some((figure, _)) = figures.find(|(_, stated)| !(0.0..1e6).contains(&stated.value)) {
            return Err(format!("`{}` must be at least 0 and under 1,000,000", figure.name()));
        }
        if self.modes.is_empty() || !self.modes.iter().all(|mode| mode.speed().is_plausible()) {
            return Err(
                "it needs a `[[drive.mode]]`, and each must give between 1,000 and 2,000,000 cells a turn"
                    .into(),
            );
        }
        Ok(())
    }
}
