//! A format as a definition states it, and the checks that turn that into a [`Format`].
//!
//! `docs/definitions.md` explains each key.

use std::ops::RangeInclusive;
use std::sync::Arc;

use fluxlock_codec::layout::{Gaps, Layout};
use fluxlock_codec::{Definitions, Speed};
use serde::Deserialize;

use super::identify::{Signature, Traits};
use super::shape::{DATA_MARKS, NORMAL_MARK};
use super::sparing::{Spares, Sparing};
use super::{Format, Order, Shape, TrackSet};

/// The kinds of track that one format may have.
pub(super) const MOST_PARTS: usize = 512;

const CYLINDER_COUNTS: RangeInclusive<u16> = 1..=2048;
const HEAD_COUNTS: RangeInclusive<u8> = 1..=16;

/// The sector sizes that the size code of an ID can state.
const SECTOR_SIZES: RangeInclusive<usize> = 128..=16_384;

/// In bytes.
const LONGEST_GAP: u16 = 1024;

const DEFAULT_LAYOUT: &str = "ibm-mfm";
const DEFAULT_RPM: f64 = 300.0;

/// The rates that a floppy controller can be set to, in kbit/s of MFM.
const CONTROLLER_RATES: [f64; 3] = [250.0, 500.0, 1000.0];

/// The bytes that pass in a minute at 1 kbit/s.
const BYTES_PER_MINUTE: f64 = 1000.0 * 60.0 / 8.0;

/// Some formats hold a little more than a turn should, and were written by a slow drive. A rate is chosen
/// for sectors that need up to this many turns.
const MOST_TURNS_AT_A_CHOSEN_RATE: f64 = 1.03;

/// At a rate that the definition states, the sectors may need up to this many turns.
const MOST_TURNS: f64 = 1.06;

/// The layouts that a format can name.
#[derive(Clone, Copy)]
pub(super) struct KnownLayouts<'a> {
    pub definitions: &'a Definitions,
    /// Those that the caller has written as code.
    pub added: &'a [Arc<dyn Layout>],
}

impl KnownLayouts<'_> {
    fn find(self, name: &str) -> Option<Arc<dyn Layout>> {
        let added = self.added.iter().find(|layout| layout.name() == name);
        added.cloned().or_else(|| self.definitions.find_layout(name))
    }
}

/// A `[[format]]`, or one of its `tracks`, which gives the keys that differ on some of them.
#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", default)]
pub(super) struct FormatSpec {
    // These keys describe the whole disk.
    pub name: Option<String>,
    pub aliases: Vec<String>,
    pub description: String,
    pub extensions: Option<Vec<String>>,
    pub cylinders: Option<u16>,
    pub heads: Option<u8>,
    pub order: Option<Order>,
    pub id_track: bool,
    pub usual: bool,
    pub rare: bool,
    pub needs_evidence: bool,
    pub signature: Option<Signature>,
    pub container: Option<String>,
    pub volume_at: Option<u64>,
    pub spare_sectors: u8,
    pub spare_cylinders: u16,
    pub sparing: Sparing,
    pub tracks: Vec<FormatSpec>,

    // These keys describe a track.
    pub at: Option<String>,
    pub layout: Option<String>,
    pub rate: Option<f64>,
    pub rpm: Option<f64>,
    pub sectors: Option<u16>,
    pub size: Option<Sizes>,
    pub first: Option<u8>,
    pub numbers: Option<Vec<u8>>,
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
    pub mark: Option<u8>,
    pub stored_size: Option<u16>,
}

#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(untagged, expecting = "`size` is a number of bytes, or a list of them")]
pub(super) enum Sizes {
    All(u16),
    /// By rising sector number. The last repeats.
    Each(Vec<u16>),
}

impl FormatSpec {
    /// The format that it defines, or the first mistake in it.
    pub(super) fn compile(self, layouts: KnownLayouts<'_>) -> Result<Format, String> {
        let name = self.name.clone().filter(|name| !name.is_empty()).ok_or("a format needs a `name`")?;
        self.format(layouts).map_err(|why| format!("format `{name}`: {why}"))
    }

    fn format(self, layouts: KnownLayouts<'_>) -> Result<Format, String> {
        let cylinders = self.cylinders.filter(|count| CYLINDER_COUNTS.contains(count));
        let cylinders = cylinders.ok_or("it needs `cylinders`, from 1 to 2048")?;
        let heads = self.heads.filter(|count| HEAD_COUNTS.contains(count));
        let heads = heads.ok_or("it needs `heads`, from 1 to 16")?;
        let shapes = self.shapes(layouts)?;

        let spares =
            Spares { sectors: self.spare_sectors, cylinders: self.spare_cylinders, scheme: self.sparing };
        let is_all_spares = |shape: &Shape| spares.sectors > 0 && spares.data_sectors(shape).is_empty();
        if spares.cylinders >= cylinders || shapes.iter().any(|(_, shape)| is_all_spares(shape)) {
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
            spares,
            ..Format::unnamed(0..cylinders, (0..heads).collect(), shapes)
        })
    }

    /// The shape of the whole disk if it states one, and then that of each of its `tracks`.
    fn shapes(&self, layouts: KnownLayouts<'_>) -> Result<Vec<(TrackSet, Shape)>, String> {
        if self.at.is_some() {
            return Err("`at` belongs in `tracks`".into());
        }
        if self.tracks.len() > MOST_PARTS {
            return Err(format!("it has more than {MOST_PARTS} `tracks`"));
        }
        let mut shapes = Vec::new();
        if self.tracks.is_empty() || self.sectors.is_some() || self.numbers.is_some() {
            shapes.push((TrackSet::all(), self.shape(layouts)?));
        }
        for part in &self.tracks {
            let has_only_track_keys = *part == part.track_keys_over(&Self::default());
            if !has_only_track_keys {
                return Err("`tracks` takes only the keys that describe a track".into());
            }
            let Some(tracks) = part.at.as_deref().and_then(TrackSet::parse) else {
                return Err("each of `tracks` needs `at`, such as \"0.0\" or \"1-79\" or \"*.1\"".into());
            };
            shapes.push((tracks, part.track_keys_over(self).shape(layouts)?));
        }
        Ok(shapes)
    }

    /// Only the keys that describe a track: its own where it gives them, and otherwise those of `base`.
    fn track_keys_over(&self, base: &Self) -> Self {
        macro_rules! keys {
            ($($key:ident)*) => { Self { $($key: self.$key.clone().or(base.$key.clone()),)* ..Self::default() } };
        }
        keys!(
            at layout rate rpm sectors size first numbers id_head interleave cylinder_skew head_skew
            index_mark gap4a gap1 gap2 gap3 gap_byte mark stored_size
        )
    }

    /// The track that its keys describe.
    pub(super) fn shape(&self, layouts: KnownLayouts<'_>) -> Result<Shape, String> {
        let layout = self.layout(layouts)?;
        let sectors = self.sector_list(layout.as_ref())?;
        let speed = self.speed(layout.as_ref(), &sectors)?;
        if self.mark.is_some_and(|mark| !DATA_MARKS.contains(&mark)) || self.interleave == Some(0) {
            return Err("`mark` must be from 0xF8 to 0xFB, and `interleave` at least 1".into());
        }
        let shape = Shape {
            id_head: self.id_head,
            interleave: self.interleave.unwrap_or(1),
            cylinder_skew: self.cylinder_skew.unwrap_or(0),
            head_skew: self.head_skew.unwrap_or(0),
            mark: self.mark.unwrap_or(NORMAL_MARK),
            stored_size: self.stored_size.map(usize::from),
            ..Shape::new(layout, speed, sectors)
        };
        Ok(shape.with_gaps(self.gaps()?))
    }

    fn layout(&self, layouts: KnownLayouts<'_>) -> Result<Arc<dyn Layout>, String> {
        let name = self.layout.as_deref().unwrap_or(DEFAULT_LAYOUT);
        let layout = layouts.find(name).ok_or_else(|| format!("there is no layout `{name}`"))?;
        // With a sector for each hole, `first` renumbers them all. With fewer, it only picks some of them.
        let fills_the_holes =
            layout.holes().is_some_and(|holes| self.sectors.is_none_or(|count| count == u16::from(holes)));
        if fills_the_holes
            && let Some(first) = self.first
            && let Some(described) = layout.described()
        {
            let renumbered =
                described.numbered_from(first).map_err(|why| format!("layout `{name}`: {why}"))?;
            return Ok(Arc::new(renumbered));
        }
        Ok(layout)
    }

    fn gaps(&self) -> Result<Gaps, String> {
        if [self.gap4a, self.gap1, self.gap2, self.gap3].into_iter().flatten().any(|gap| gap > LONGEST_GAP) {
            return Err(format!("a gap may have {LONGEST_GAP} bytes at most"));
        }
        let mut gaps = Gaps::default();
        gaps.index_mark = self.index_mark.unwrap_or(true);
        gaps.fill = self.gap_byte;
        gaps.after_index = self.gap4a;
        gaps.after_index_mark = self.gap1;
        gaps.after_id = self.gap2;
        gaps.after_data = self.gap3;
        Ok(gaps)
    }

    /// The number and size of each sector, by rising number.
    fn sector_list(&self, layout: &dyn Layout) -> Result<Vec<(u8, usize)>, String> {
        let numbers = self.sector_numbers(layout)?;
        let sizes = self.sector_sizes(layout)?;
        let last_size = sizes.last().into_iter().cycle();
        Ok(numbers.into_iter().zip(sizes.iter().chain(last_size).copied()).collect())
    }

    fn sector_numbers(&self, layout: &dyn Layout) -> Result<Vec<u8>, String> {
        let mut numbers = match &self.numbers {
            Some(numbers) => numbers.clone(),
            None => self.numbers_in_a_row(layout)?,
        };
        numbers.sort_unstable();
        numbers.dedup();
        let first = layout.first_sector();
        if let Some(holes) = layout.holes()
            && numbers.iter().any(|&number| number < first || number - first >= holes)
        {
            return Err(format!("its {holes} hard sectors are numbered in a row, from {first}"));
        }
        Ok(numbers)
    }

    fn numbers_in_a_row(&self, layout: &dyn Layout) -> Result<Vec<u8>, String> {
        let count = self.sectors.or(layout.holes().map(u16::from)).ok_or("it needs `sectors`")?;
        let states_first = layout.described().is_some() || layout.holes().is_some();
        let first = self.first.unwrap_or(if states_first { layout.first_sector() } else { 1 });
        let numbers: Vec<u8> = (first..=u8::MAX).take(count.into()).collect();
        if numbers.len() < count.into() {
            return Err("its sector numbers pass 255".into());
        }
        Ok(numbers)
    }

    /// At least one size. The last stands for all further sectors.
    fn sector_sizes(&self, layout: &dyn Layout) -> Result<Vec<usize>, String> {
        let sizes: Vec<usize> = match &self.size {
            Some(Sizes::All(size)) => vec![usize::from(*size)],
            Some(Sizes::Each(sizes)) => sizes.iter().map(|&size| size.into()).collect(),
            None => layout.sector_size().into_iter().collect(),
        };
        let are_all =
            |test: &dyn Fn(usize) -> bool| !sizes.is_empty() && sizes.iter().all(|&size| test(size));
        match layout.sector_size() {
            Some(own) if !are_all(&|size| size == own) => {
                Err(format!("layout `{}` has sectors of {own} bytes", layout.name()))
            }
            None if !are_all(&|size| size.is_power_of_two() && SECTOR_SIZES.contains(&size)) => {
                Err("it needs a `size` that is a power of two from 128 to 16384".into())
            }
            _ => Ok(sizes),
        }
    }

    /// The speed that it states, or else its layout's. Failing both, it has the lowest of a controller's
    /// rates at which the sectors fit.
    fn speed(&self, layout: &dyn Layout, sectors: &[(u8, usize)]) -> Result<Speed, String> {
        let own = layout.speed();
        let rpm = self.rpm.or(own.map(|speed| speed.rpm.0)).unwrap_or(DEFAULT_RPM);
        let overhead = layout.framing().map_or(0, |framing| framing.overhead);
        let needed: usize = sectors.iter().map(|(_, size)| size + overhead).sum();
        let capacity = |rate: f64| rate * BYTES_PER_MINUTE / rpm;
        let lowest_that_fits = CONTROLLER_RATES
            .into_iter()
            .map(|rate| rate * layout.encoding().density())
            .find(|&rate| capacity(rate) * MOST_TURNS_AT_A_CHOSEN_RATE >= needed as f64);
        let [.., highest] = CONTROLLER_RATES;
        let rate = self.rate.or(own.map(|speed| speed.rate.0)).or(lowest_that_fits).unwrap_or(highest);

        let speed = Speed::new(rate, rpm);
        if !speed.is_plausible() {
            return Err("`rate` and `rpm` must give between 1,000 and 2,000,000 cells a turn".into());
        }
        if needed as f64 > capacity(rate) * MOST_TURNS {
            return Err(format!("its sectors need {needed} bytes, and a track holds {:.0}", capacity(rate)));
        }
        Ok(speed)
    }
}
