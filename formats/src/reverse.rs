//! A track as it would pass the head if the disk turned the other way.

use fluxlock_codec::{Bitstream, CellWriter, Flux};

use crate::Recording;

impl Recording {
    /// The same track backwards. Sectors that another program decoded have no direction.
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
