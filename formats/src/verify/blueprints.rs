//! Which definitions a disk is held against, and what each of them leaves open.

use fluxlock_codec::verify::Blueprint;
use fluxlock_codec::{Place, Track};

use crate::{Disk, Format, NameBasis, Result, Shape};

/// How findings cite a geometry that has no name.
const UNNAMED: &str = "the detected format";

/// The work, for each byte of payload, of writing a model track and reading it back.
const WORK_PER_BYTE: usize = 32;

/// One format that the disk may have, with a blueprint for each of its shapes that the disk uses.
struct PossibleFormat<'a> {
    format: &'a Format,
    blueprints: Vec<(&'a Shape, Blueprint)>,
}

/// The blueprints of every format that a disk may have.
pub(super) struct Blueprints<'a>(Vec<PossibleFormat<'a>>);

impl<'a> Blueprints<'a> {
    pub(super) fn of(disk: &'a Disk) -> Result<Self> {
        let formats = possible_formats(disk).into_iter().map(|format| PossibleFormat::new(disk, format));
        Ok(Self(formats.collect::<Result<_>>()?))
    }

    /// Each format's blueprint of one of the disk's tracks.
    pub(super) fn at(&self, on_disk: Place) -> Vec<Blueprint> {
        self.0.iter().filter_map(|possible| possible.at(on_disk)).collect()
    }
}

impl<'a> PossibleFormat<'a> {
    fn new(disk: &Disk, format: &'a Format) -> Result<Self> {
        let is_defined = disk.format_given || format.name().is_some();
        let mut possible = Self { format, blueprints: Vec::new() };
        for on_disk in disk.tracks.iter().filter_map(|track| disk.place_on_disk(track.place)) {
            let Some(shape) = format.shape(on_disk) else { continue };
            if possible.blueprint_of(shape).is_some() {
                continue;
            }
            disk.spend(shape.sectors.iter().map(|&(_, size)| size * WORK_PER_BYTE).sum())?;
            if let Some(mut blueprint) = measure_model_track(format, shape, on_disk) {
                leave_open_what_is_not_stated(&mut blueprint, shape, is_defined);
                possible.blueprints.push((shape, blueprint));
            }
        }
        Ok(possible)
    }

    fn blueprint_of(&self, shape: &Shape) -> Option<&Blueprint> {
        self.blueprints.iter().find(|(known, _)| std::ptr::eq(*known, shape)).map(|(_, blueprint)| blueprint)
    }

    fn at(&self, on_disk: Place) -> Option<Blueprint> {
        let shape = self.format.shape(on_disk)?;
        let mut blueprint = self.blueprint_of(shape)?.clone();
        // With skew, the order differs from track to track.
        if let Some(order) = &mut blueprint.order {
            *order = shape.physical_order(on_disk).into_iter().map(|(number, _)| number).collect();
        }
        Some(blueprint)
    }
}

/// The format that was given, or else the catalogue's entries for the one that was detected.
fn possible_formats(disk: &Disk) -> Vec<&Format> {
    let Some(format) = disk.format() else { return Vec::new() };
    if disk.format_given {
        return vec![format];
    }
    let Some(named) = format.name().and_then(|name| disk.catalogue.format(name).ok()) else {
        return vec![format];
    };
    if format.name_basis() != NameBasis::Assumed {
        return vec![named];
    }
    // A definition that leaves its gaps open would suit every disk best, and so hide every fault.
    let states_gaps =
        |format: &Format| format.main_shape().is_some_and(|shape| shape.gaps.after_data.is_some());
    let others = format.other_names().iter().filter_map(|name| disk.catalogue.format(name).ok());
    let rivals = others.filter(|other| states_gaps(other) || !states_gaps(named));
    [named].into_iter().chain(rivals).collect()
}

/// Writes an empty track of `shape`, and measures where its fields lie.
fn measure_model_track(format: &Format, shape: &Shape, on_disk: Place) -> Option<Blueprint> {
    let sectors =
        shape.sectors.iter().map(|&(number, size)| format.sector(on_disk, shape, number, vec![0; size]));
    let model = Track::new(on_disk, shape.layout.clone(), shape.speed, sectors.collect());
    Blueprint::of(format.name().unwrap_or(UNNAMED), &model)
}

/// Removes from `blueprint` whatever our own writer chose for the model track, since a disk is not wrong
/// to differ in that. A format that was only detected, and not `is_defined` anywhere, states the least.
fn leave_open_what_is_not_stated(blueprint: &mut Blueprint, shape: &Shape, is_defined: bool) {
    let gaps = shape.gaps;
    let has_holes = shape.layout.holes().is_some();
    let states_gap_3 = is_defined && shape.is_standard() && gaps.after_data.is_some();
    let states_first_gaps = is_defined && (gaps.after_index.is_some() || gaps.after_index_mark.is_some());
    // A definition that gives gap 3 and keeps the index mark starts its track as IBM does.
    let states_start = states_first_gaps || states_gap_3 && gaps.index_mark;
    if !states_gap_3 {
        blueprint.data_to_next = None;
    }
    if !states_start && !has_holes {
        blueprint.lead = None;
    }
    if !states_start && gaps.index_mark {
        blueprint.index_mark = None;
    }
    if !is_defined {
        blueprint.data_mark = None;
    }
    // Controllers that share one of the other layouts differ in their gaps, so only a format fixes them.
    if !is_defined && !shape.is_standard() {
        blueprint.lead = None;
        blueprint.id_to_data = None;
        blueprint.sync = None;
    }
    // The order of hard sectors is set by their holes, and the rule `header-hole` checks it.
    if !is_defined || has_holes {
        blueprint.order = None;
    }
}
