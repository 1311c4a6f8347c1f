//! How the flux of each track is divided into revolutions. Every track of a file lists the same number, so
//! this is settled before any is written.

use fluxlock_codec::Track;

use super::{TICK, TIMERS, is_360_rpm};
use crate::output::Output;
use crate::{Result, parallel};

/// With two turns, a sector that crosses the index stays readable.
const USUAL_TURNS: u8 = 2;

/// Flux without an index is left as one revolution if it is shorter than so many turns.
const ABOUT_ONE_TURN: f64 = 1.04;

/// Less than this share of a turn does not count as a further one.
const NEGLIGIBLE_TURN: f64 = 0.01;

/// Divides the flux of one disk.
#[derive(Clone, Copy)]
pub(super) struct Divider<'a> {
    pub output: &'a Output<'a>,
    /// The input is an SCP file too.
    pub is_from_scp: bool,
}

/// What all the tracks of a file share.
#[derive(Clone, Copy)]
pub(super) struct Division {
    pub revolutions: u8,
    /// Every track starts at a pulse.
    pub is_cued: bool,
}

/// What one track needs of the [`Division`].
struct Need {
    revolutions: usize,
    is_cued: bool,
    is_capture: bool,
}

impl Divider<'_> {
    pub(super) fn division(&self) -> Result<Division> {
        let needs = parallel::map(self.output.plan.entries(), |planned| self.need(planned.track))?;
        self.output.source.reset_work();
        // New flux can have any number of turns, so the captures decide if there are any.
        let most = |is_capture: bool| {
            let needs = needs.iter().filter(|need| need.is_capture == is_capture && need.revolutions > 0);
            needs.map(|need| need.revolutions).max()
        };
        let revolutions = most(true).or(most(false)).unwrap_or(1);
        Ok(Division {
            revolutions: revolutions.try_into().unwrap_or(u8::MAX),
            is_cued: needs.iter().all(|need| need.is_cued),
        })
    }

    fn need(&self, track: &Track) -> Result<Need> {
        let source = self.output.source;
        let per_turn = self.revolutions_per_turn(track);
        let asked = self.output.options.turns.map(|turns| usize::from(turns.max(1)) * per_turn);
        if source.makes_flux(track) {
            // Greaseweazle finds the index among the holes only if a turn of them goes before it.
            let turns = if per_turn > 1 { USUAL_TURNS + 1 } else { USUAL_TURNS };
            let revolutions = asked.unwrap_or(usize::from(turns) * per_turn);
            return Ok(Need { revolutions, is_cued: true, is_capture: false });
        }
        let of_capture = |revolutions: usize, is_cued: bool| Need {
            revolutions: revolutions.min(asked.unwrap_or(usize::MAX)),
            is_cued,
            is_capture: true,
        };
        if let Some(pulses @ 2..) = source.captured_pulses(track) {
            return Ok(of_capture(pulses - 1, true));
        }
        Ok(match source.flux(track, TICK, USUAL_TURNS)? {
            None => of_capture(0, true),
            Some(flux) if flux.times().is_empty() => of_capture(0, true),
            Some(flux) if flux.pulses().len() > 1 => of_capture(flux.pulses().len() - 1, true),
            Some(flux) => {
                let end = (f64::from(flux.end()) * flux.tick().0 / TICK.0) as u32;
                of_capture(self.timed_bounds(track, end).len() - 1, false)
            }
        })
    }

    /// The revolutions in one turn of `track`: one for each hole, unless whole turns are wanted.
    pub(super) fn revolutions_per_turn(&self, track: &Track) -> usize {
        match track.holes {
            Some(holes) if !self.output.options.whole_turns => usize::from(holes) + 1,
            _ => 1,
        }
    }

    /// Where the revolutions of a capture without an index start and end, if its flux stops at `end`.
    ///
    /// Other programs take each revolution for one turn, so they are cut by a timer, as a SuperCard Pro
    /// cuts them.
    pub(super) fn timed_bounds(&self, track: &Track, end: u32) -> Vec<u32> {
        let turns = |timer: u32| f64::from(end) / f64::from(timer);
        let mut timers = TIMERS;
        if track.speed.is_some_and(|speed| is_360_rpm(speed.rpm.0)) {
            timers.reverse();
        }
        // The flux of an SCP file has been cut by a timer before, and is cut by the same one again.
        let was_used =
            |&timer: &u32| self.is_from_scp && (turns(timer) - turns(timer).round()).abs() < NEGLIGIBLE_TURN;
        let timer = timers.into_iter().find(was_used).unwrap_or(timers[0]);
        if turns(timer) < ABOUT_ONE_TURN {
            return vec![0, end.max(1)];
        }
        let count = (turns(timer) - NEGLIGIBLE_TURN).ceil() as u32;
        (0..=count).map_while(|revolution| revolution.checked_mul(timer)).collect()
    }
}
