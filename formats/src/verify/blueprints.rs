//! Which definitions a disk is held against, and what each of them leaves open.

use fluxlock_codec::verify::Blueprint;
use fluxlock_codec::{Place, Sector, Track};

use crate::geometry::NameBasis;
use crate::{Disk, Format, Result, Shape};

/// How findings cite a geometry that has no name.
const UNNAMED: &str = "the detected format";

/// Work, for each byte of payload, of writing a model track and reading it back.
const WORK_PER_BYTE: usize = 32;

/// One format that the disk may have, with a blueprint for each of its shapes that the disk uses.
struct Candidate<'a> {
    format: &'a Format,
    shapes: Vec<(&'a Shape, Blueprint)>,
}

/// The blueprints of every format that a disk may have.
pub(super) struct Blueprints<'a>(Vec<Candidate<'a>>);

impl<'a> Blueprints<'a> {
    pub(super) fn of(disk: &'a Disk) -> Result<Self> {
        let mut candidates = Vec::new();
        for format in definitions(disk) {
            let is_defined = disk.format_given || format.name().is_some();
            let mut shapes: Vec<(&Shape, Blueprint)> = Vec::new();
            for place in disk.tracks.iter().filter_map(|track| disk.place_on_disk(track.place)) {
                let Some(shape) = format.shape(place) else { continue };
                if !shapes.iter().any(|(known, _)| std::ptr::eq(*known, shape)) {
                    disk.spend(shape.sectors.iter().map(|&(_, size)| size * WORK_PER_BYTE).sum())?;
                    shapes.extend(
                        blueprint(format, shape, place, is_defined).map(|blueprint| (shape, blueprint)),
                    );
                }
            }
            candidates.push(Candidate { format, shapes });
        }
        Ok(Self(candidates))
    }

    /// Each format's blueprint of the disk's track at `place`.
    pub(super) fn at(&self, place: Place) -> Vec<Blueprint> {
        let of_candidate = |candidate: &Candidate<'_>| {
            let shape = candidate.format.shape(place)?;
            let mut blueprint =
                candidate.shapes.iter().find(|(known, _)| std::ptr::eq(*known, shape))?.1.clone();
            // With skew, the order differs from track to track.
            if let Some(order) = &mut blueprint.order {
                *order = shape.physical_order(place).into_iter().map(|(number, _)| number).collect();
            }
            Some(blueprint)
        };
        self.0.iter().filter_map(of_candidate).collect()
    }
}

/// The format that was given, or else the catalogue's entries for the one that was detected.
fn definitions(disk: &Disk) -> Vec<&Format> {
    let Some(format) = disk.format() else { return Vec::new() };
    let named = format.name().and_then(|name| disk.catalogue.format(name).ok());
    let (Some(named), false) = (named, disk.format_given) else { return vec![format] };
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

/// What `format` says of `shape`, which it has at `place`. The lengths that our writer would choose for
/// itself are no part of that. Nor are a mark and an order, unless the format `is_defined` somewhere.
fn blueprint(format: &Format, shape: &Shape, place: Place, is_defined: bool) -> Option<Blueprint> {
    let sector = |&(number, size): &(u8, usize)| {
        let mut sector = Sector::new(format.id(place, shape, number, size), vec![0; size]);
        sector.mark = shape.mark;
        sector
    };
    let model =
        Track::new(place, shape.layout.clone(), shape.speed, shape.sectors.iter().map(sector).collect());
    let mut blueprint = Blueprint::of(format.name().unwrap_or(UNNAMED), &model)?;

    let gaps = shape.gaps;
    let states_gap_3 = is_defined && shape.is_ibm() && gaps.after_data.is_some();
    // A definition that gives gap 3 and keeps the index mark starts its track as IBM does.
    let states_start = is_defined
        && (gaps.after_index.or(gaps.after_index_mark).is_some() || states_gap_3 && gaps.index_mark);
    if !states_gap_3 {
        blueprint.data_to_next = None;
    }
    if !states_start && shape.layout.holes().is_none() {
        blueprint.lead = None;
    }
    if !states_start && gaps.index_mark {
        blueprint.index_mark = None;
    }
    if !is_defined {
        blueprint.data_mark = None;
    }
    // Controllers that share one of the other layouts differ in their gaps, so only a format fixes them.
    if !is_defined && !shape.is_ibm() {
        (blueprint.lead, blueprint.id_to_data, blueprint.sync) = (None, None, None);
    }
    // The order of hard sectors is set by their holes, and `header-hole` checks it.
    if !is_defined || shape.layout.holes().is_some() {
        blueprint.order = None;
    }
    Some(blueprint)
}
