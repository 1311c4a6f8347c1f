#![doc = include_str!("../README.md")]

mod comparison;
mod conversion;
mod ddrescue;
mod drives;
mod dump;
mod error;
mod formats;
mod html;
mod json;
mod picture;
mod summary;
mod text;
mod track;
mod verification;
mod wording;

pub use comparison::Comparison;
pub use conversion::Conversion;
pub use ddrescue::ddrescue_map;
pub use drives::{DriveList, DriveSheet};
pub use dump::TrackDump;
pub use error::Error;
pub use formats::{FormatList, FormatSheet};
pub use html::html_page;
pub use json::write_json;
pub use picture::{surface_png, timing_png};
pub use summary::Summary;
pub use text::{Text, Tone, escape_controls};
pub use verification::Verification;
pub use wording::{Mention, Wording};
