//! The names of the line codes. All that is known about each of them is in `code/`.

/// The rule that turns data bits into cells.
///
/// Ask an encoding what you need to know, as with [`cells_per_byte`](Self::cells_per_byte), and do
/// not test which one it is: more may be added. Their order has no meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Encoding {
    /// Single density. Transitions are one or two cells apart.
    #[serde(alias = "FM")]
    Fm,
    /// Double density. Transitions are two, three or four cells apart.
    #[serde(alias = "MFM")]
    Mfm,
}
