//! One track as a file stores it, and the levels at which files store tracks.

use fluxlock_codec::{Bitstream, CellWriter, Flux, Track};

/// How much of a disk a container keeps.
///
/// Ordered from most detail to least: `Flux < Cells < Track < Image`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Level {
    /// The time of every transition, over any number of turns.
    Flux,
    /// One turn of clocked cells.
    Cells,
    /// Sectors with their IDs, order, marks and errors.
    Track,
    /// Payloads alone.
    Image,
}

impl Level {
    /// Whether it keeps tracks as they pass the head, with their gaps and whatever was not decoded. The
    /// other levels keep only sectors.
    pub(crate) fn has_timing(self) -> bool {
        match self {
            Self::Flux | Self::Cells => true,
            Self::Track | Self::Image => false,
        }
    }
}

/// One track, at the level at which its container stores it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Recording {
    /// One or more separate reads.
    Flux(Vec<Flux>),
    /// One turn of cells.
    Cells(Bitstream),
    /// Sectors that some other program decoded.
    Sectors(Track),
}

impl Recording {
    /// Of flux, the read with the most transitions.
    pub fn longest_read(&self) -> Option<&Flux> {
        let Self::Flux(reads) = self else { return None };
        reads.iter().max_by_key(|flux| flux.times().len())
    }

    /// The track as it would pass the head if the disk turned the other way. Sectors that another program
    /// decoded have no direction, and stay as they are.
    pub(crate) fn reversed(self) -> Self {
        match self {
            Self::Flux(reads) => Self::Flux(reads.iter().map(reversed_flux).collect()),
            Self::Cells(stream) => Self::Cells(reversed_cells(&stream)),
            sectors @ Self::Sectors(_) => sectors,
        }
    }
}

fn reversed_flux(flux: &Flux) -> Flux {
    let end = flux.end();
    let mirror = |ticks: &[u32]| ticks.iter().rev().map(|tick| end - tick).collect();
    Flux::from_times(flux.tick(), mirror(flux.times())).with_pulses(mirror(flux.pulses()))
}

fn reversed_cells(stream: &Bitstream) -> Bitstream {
    let length = stream.cells.len();
    let mirror = |cell: usize| length.saturating_sub(cell);
    let mut cells = CellWriter::default();
    (0..length).rev().for_each(|at| cells.push(stream.cells.get(at, 1), 1));

    // Going backwards, each change of cell time leads to the time that held before it.
    let mut cell_time = stream.cell;
    let mut changes = Vec::new();
    for &(at, next_time) in &stream.changes {
        changes.push((mirror(at), cell_time));
        cell_time = next_time;
    }
    changes.reverse();

    let mut reversed = Bitstream::new(cells.finish(), cell_time);
    reversed.changes = changes;
    reversed.pulses = stream.pulses.iter().map(|&at| mirror(at) % length.max(1)).collect();
    reversed.pulses.sort_unstable();
    reversed.weak = stream.weak.iter().rev().map(|weak| mirror(weak.end)..mirror(weak.start)).collect();
    reversed
}
