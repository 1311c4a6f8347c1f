//! What a rule finds.

use alloc::string::String;
use alloc::vec::Vec;

use super::Rule;
use crate::Place;

/// A pass is close if it is within this share of its limit: for a gap, and for a speed or a shift.
const CLOSE_GAP: f64 = 0.05;
const CLOSE_SPEED_OR_SHIFT: f64 = 0.1;

/// How a measurement stands to its limit. Ordered from best to worst, so `max` picks the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// The container cannot show it, or the manual lacks a figure that is needed to work it out.
    NotMeasurable,
    /// Within its limit, or measured where there is none.
    Pass,
    /// A recommendation is not followed.
    Warn,
    /// Outside its limit.
    Fail,
}

impl Verdict {
    /// Whether it is a warning or a failure.
    pub(super) fn is_fault(self) -> bool {
        matches!(self, Self::Warn | Self::Fail)
    }

    /// `not-measurable`, `pass`, `warn` or `fail`.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotMeasurable => "not-measurable",
            Self::Pass => "pass",
            Self::Warn => "warn",
            Self::Fail => "fail",
        }
    }
}

/// A bound on a measurement. Of a tolerance with two sides, it is the side that the measurement lies on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    /// No more than this.
    AtMost(f64),
    /// No less than this.
    AtLeast(f64),
}

impl Limit {
    /// How far `measured` is beyond it; negative if within.
    pub(super) fn excess(self, measured: f64) -> f64 {
        match self {
            Self::AtMost(most) => measured - most,
            Self::AtLeast(least) => least - measured,
        }
    }
}

/// Who sets a limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Authority {
    /// It holds for any disk with this layout of sectors.
    Layout,
    /// The definition of the disk's format.
    Format,
    /// The data sheet of a standard controller, Western Digital's FD179X.
    Controller,
    /// The manual of the drive.
    Drive,
}

impl Authority {
    /// `layout`, `format`, `controller` or `drive`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Layout => "layout",
            Self::Format => "format",
            Self::Controller => "controller",
            Self::Drive => "drive",
        }
    }
}

/// Where on a disk something was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Spot {
    /// The track.
    pub place: Place,
    /// The sector's number, if it concerns one.
    pub sector: Option<u8>,
}

/// What one rule found, wherever it came to this verdict.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule.
    pub rule: Rule,
    /// Its verdict.
    pub verdict: Verdict,
    /// The worst value, or the total where the rule counts things.
    pub measured: Option<f64>,
    /// For a gap, the same in bytes.
    pub bytes: Option<f64>,
    /// The limit, or `None` if nothing states one. A pass is then only a measurement.
    pub limit: Option<Limit>,
    /// Who sets the limit, if there is one.
    pub authority: Option<Authority>,
    /// What the drive's manual would have to give for the rule to apply, such as `track radii`.
    pub lacks: Option<&'static str>,
    /// Where the limit comes from.
    pub source: String,
    /// Where the worst value was measured.
    pub worst: Option<Spot>,
    /// For a warning or a failure, everywhere that it applies, in order.
    pub spots: Vec<Spot>,
}

impl Finding {
    /// Whether it passes, but only just: a gap by a twentieth of its limit, a speed or shift by a tenth.
    /// Counts and whole bytes are never close, since a sound disk meets many of those limits exactly.
    pub fn is_close(&self) -> bool {
        let (Verdict::Pass, Some(measured), Some(limit)) = (self.verdict, self.measured, self.limit) else {
            return false;
        };
        let share = match self.rule.unit() {
            "us" => CLOSE_GAP,
            "%" | "ns" => CLOSE_SPEED_OR_SHIFT,
            _ => return false,
        };
        let (Limit::AtMost(edge) | Limit::AtLeast(edge)) = limit;
        -limit.excess(measured) < share * edge.abs()
    }

    /// The finding that `rule` cannot be measured. `source` says where its limit would come from.
    pub(super) fn unmeasured(rule: Rule, source: String) -> Self {
        Self {
            rule,
            verdict: Verdict::NotMeasurable,
            measured: None,
            bytes: None,
            limit: None,
            authority: None,
            lacks: None,
            source,
            worst: None,
            spots: Vec::new(),
        }
    }
}
