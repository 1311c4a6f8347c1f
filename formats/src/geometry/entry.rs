//! The TOML form of a format. `docs/definitions.md` is its manual.

use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Ibm, Layout, Rx02};
use fluxlock_codec::{Definitions, Encoding, Speed};
use serde::Deserialize;

use super::identify::{Signature, Traits};
use super::sparing::{Spares, Sparing};
use super::{Format, Order, Shape, Tracks, base_rate, is_ibm};

/// The kinds of track that one format may have.
pub(super) const MOST_PARTS: usize = 512;

/// A format, or within its `tracks` the keys that differ on some of them.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", default)]
pub(super) struct Entry {
    pub name: Option<String>,
    aliases: Vec<String>,
    description: String,
    extensions: Option<Vec<String>>,
    pub cylinders: Option<u16>,
    pub heads: Option<u8>,
    order: Option<Order>,
    id_track: bool,
    usual: bool,
    rare: bool,
    needs_evidence: bool,
    signature: Option<Signature>,
    container: Option<String>,
    volume_at: Option<u64>,
    spare_sectors: u8,
    spare_cylinders: u16,
    sparing: Sparing,
    pub tracks: Vec<Entry>,

    pub at: Option<String>,
    pub layout: Option<String>,
    pub rate: Option<f64>,
    pub rpm: Option<f64>,
    pub sectors: Option<u16>,
    pub size: Option<Sizes>,
    pub first: Option<u8>,
    numbers: Option<Vec<u8>>,
    pub id_head: Option<u8>,
    pub interleave: Option<u8>,
    pub cylinder_skew: Option<u8>,
    pub head_skew: Option<u8>,
    pub index_mark: Option<bool>,
    pub gap4a: Option<u16>,
    pub gap1: Option<u16>,
    pub gap2: Option<u16>,
    pub gap3: Option<u16>,
    pub gap_byte: Option<u8>,
    mark: Option<u8>,
    pub stored_size: Option<u16>,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(untagged, expecting = "`size` is a number of bytes, or a list of them")]
pub(super) enum Sizes {
    All(u16),
    /// By rising sector number. The last repeats.
    Each(Vec<u16>),
}

impl Entry {
    /// Only the track keys: these where given, else those of `base`.
    fn over(&self, base: &Self) -> Self {
        macro_rules! keys {
            ($($key:ident)*) => { Self { $($key: self.$key.clone().or(base.$key.clone()),)* ..Self::default() } };
        }
        keys!(at layout rate rpm sectors size first numbers id_head interleave cylinder_skew head_skew index_mark gap4a gap1 gap2 gap3 gap_byte mark stored_size)
    }

    pub(super) fn compile(self, definitions: &Definitions) -> Result<Format, String> {
        let name = self.name.clone().filter(|name| !name.is_empty()).ok_or("a format needs a `name`")?;
        self.format(definitions).map_err(|why| format!("format `{name}`: {why}"))
    }

    fn format(self, definitions: &Definitions) -> Result<Format, String> {
        let cylinders = self
            .cylinders
            .filter(|count| (1..=2048).contains(count))
            .ok_or("it needs `cylinders`, from 1 to 2048")?;
        let heads =
            self.heads.filter(|count| (1..=16).contains(count)).ok_or("it needs `heads`, from 1 to 16")?;
        if self.at.is_some() {
            return Err("`at` belongs in `tracks`".into());
        }
        if self.tracks.len() > MOST_PARTS {
            return Err(format!("it has more than {MOST_PARTS} `tracks`"));
        }
        let mut shapes = Vec::new();
        if self.tracks.is_empty() || self.sectors.is_some() || self.numbers.is_some() {
            shapes.push((Tracks::all(), self.shape(definitions)?));
        }
        for part in &self.tracks {
            if *part != part.over(&Self::default()) {
                return Err("`tracks` takes only the keys that describe a track".into());
            }
            let at = part
                .at
                .as_deref()
                .and_then(Tracks::parse)
                .ok_or("each of `tracks` needs `at`, such as \"0.0\" or \"1-79\" or \"*.1\"")?;
            shapes.push((at, part.over(&self).shape(definitions)?));
        }
        if self.spare_cylinders >= cylinders
            || shapes.iter().any(|(_, shape)| {
                self.spare_sectors > 0 && usize::from(self.spare_sectors) >= shape.sectors.len()
            })
        {
            return Err("its spares leave no room for data".into());
        }
        Ok(Format {
            name: self.name,
            aliases: self.aliases,
            description: self.description,
            extensions: self.extensions.unwrap_or_else(|| vec!["img".into()]),
            order: self.order.unwrap_or_default(),
            traits: Traits {
                signature: self.signature,
                needs_evidence: self.needs_evidence,
                states_order: self.order.is_some(),
                is_scan: false,
                container: self.container,
                volume_at: self.volume_at,
            },
            id_track: self.id_track,
            usual: self.usual,
            rare: self.rare,
            spares: Spares {
                sectors: self.spare_sectors,
                cylinders: self.spare_cylinders,
                scheme: self.sparing,
            },
            ..Format::unnamed(0..cylinders, (0..heads).collect(), shapes)
        })
    }

    pub(super) fn shape(&self, definitions: &Definitions) -> Result<Shape, String> {
        let (layout, own_size): (Arc<dyn Layout>, _) = match self.layout.as_deref().unwrap_or("ibm-mfm") {
            "ibm-mfm" => (Arc::new(Ibm::new(Encoding::Mfm)), None),
            "ibm-fm" => (Arc::new(Ibm::new(Encoding::Fm)), None),
            "dec-rx02" => (Arc::new(Rx02::default()), Some(256)),
            name => {
                let layout =
                    definitions.layout(name).ok_or_else(|| format!("there is no layout `{name}`"))?;
                match self.first {
                    // With fewer sectors than holes, `first` only picks some of the layout's own.
                    Some(first) if self.fills_the_holes(layout.as_ref()) => {
                        let renumbered =
                            layout.numbered_from(first).map_err(|why| format!("layout `{name}`: {why}"))?;
                        (Arc::new(renumbered), Some(layout.size()))
                    }
                    _ => (layout.clone(), Some(layout.size())),
                }
            }
        };
        let sectors = self.sector_list(layout.as_ref(), own_size)?;
        let speed = self.speed(layout.as_ref(), &sectors)?;
        if self.mark.is_some_and(|mark| !(0xF8..=0xFB).contains(&mark)) || self.interleave == Some(0) {
            return Err("`mark` must be from 0xF8 to 0xFB, and `interleave` at least 1".into());
        }
        if [self.gap4a, self.gap1, self.gap2, self.gap3].into_iter().flatten().any(|gap| gap > 1024) {
            return Err("a gap may have 1024 bytes at most".into());
        }
        let mut gaps = Gaps::default();
        (gaps.index_mark, gaps.fill) = (self.index_mark.unwrap_or(true), self.gap_byte);
        (gaps.after_index, gaps.after_index_mark, gaps.after_id, gaps.after_data) =
            (self.gap4a, self.gap1, self.gap2, self.gap3);
        let shape = Shape {
            id_head: self.id_head,
            interleave: self.interleave.unwrap_or(1),
            cylinder_skew: self.cylinder_skew.unwrap_or(0),
            head_skew: self.head_skew.unwrap_or(0),
            mark: self.mark.unwrap_or(0xFB),
            stored_size: self.stored_size.map(usize::from),
            ..Shape::new(layout, speed, sectors)
        };
        Ok(shape.with_gaps(gaps))
    }

    fn fills_the_holes(&self, layout: &dyn Layout) -> bool {
        layout.holes().is_some_and(|holes| self.sectors.is_none_or(|count| count == u16::from(holes)))
    }

    fn sector_list(&self, layout: &dyn Layout, own_size: Option<usize>) -> Result<Vec<(u8, usize)>, String> {
        let mut numbers = match &self.numbers {
            Some(numbers) => numbers.clone(),
            None => {
                let count = self.sectors.or(layout.holes().map(u16::from)).ok_or("it needs `sectors`")?;
                let first = self.first.unwrap_or(if layout.described().is_some() {
                    layout.first_sector()
                } else {
                    1
                });
                let numbers = (0..count).map(|at| first.checked_add(at.try_into().ok()?));
                numbers.collect::<Option<_>>().ok_or("its sector numbers pass 255")?
            }
        };
        numbers.sort_unstable();
        numbers.dedup();
        let first = layout.first_sector();
        if let Some(holes) = layout.holes()
            && numbers.iter().any(|&number| number < first || number - first >= holes)
        {
            return Err(format!("its {holes} hard sectors are numbered in a row, from {first}"));
        }
        let sizes: Vec<usize> = match &self.size {
            Some(Sizes::All(size)) => vec![usize::from(*size)],
            Some(Sizes::Each(sizes)) => sizes.iter().map(|&size| size.into()).collect(),
            None => own_size.into_iter().collect(),
        };
        let fits = |&size: &usize| {
            own_size.map_or(size.is_power_of_two() && (128..=16_384).contains(&size), |own| own == size)
        };
        let last = sizes.last().filter(|_| sizes.iter().all(fits)).ok_or_else(|| match own_size {
            Some(own) => format!("layout `{}` has sectors of {own} bytes", layout.name()),
            None => "it needs a `size` that is a power of two from 128 to 16384".into(),
        })?;
        Ok(numbers
            .into_iter()
            .enumerate()
            .map(|(at, number)| (number, *sizes.get(at).unwrap_or(last)))
            .collect())
    }

    /// Without a `rate`, the lowest standard one at which the sectors fit.
    fn speed(&self, layout: &dyn Layout, sectors: &[(u8, usize)]) -> Result<Speed, String> {
        let rpm = self.rpm.or(layout.speed().map(|speed| speed.rpm.0)).unwrap_or(300.0);
        let framing = if layout.encoding() == Encoding::Fm { 31 } else { 62 };
        let needed: usize =
            sectors.iter().map(|(_, size)| size + if is_ibm(layout) { framing } else { 0 }).sum();
        let room = |rate: f64| rate * 7500.0 / rpm;
        let lowest = [1.0, 2.0, 4.0]
            .map(|times| times * base_rate(layout.encoding()))
            .into_iter()
            .find(|&rate| room(rate) * 1.03 >= needed as f64);
        let speed = Speed::new(
            self.rate.or(layout.speed().map(|speed| speed.rate.0)).or(lowest).unwrap_or(1000.0),
            rpm,
        );
        if !speed.is_plausible() {
            return Err("`rate` and `rpm` must give between 1,000 and 2,000,000 cells a turn".into());
        }
        if needed as f64 > room(speed.rate.0) * 1.06 {
            return Err(format!(
                "its sectors need {needed} bytes, and a track holds {:.0}",
                room(speed.rate.0)
            ));
        }
        Ok(speed)
    }
}
