//! Quick approximations of the logarithm, the exponential and the square root.
//!
//! Without `std` there are only libm's functions, which are too slow for the trellis. The bits of a float,
//! read as an integer, are nearly its logarithm to base 2. A parabola takes out most of the difference.

use core::f32::consts::{LN_2, LOG2_E};

/// One step of the exponent, in the bits of an `f32`, and the exponent's bias.
const EXPONENT_STEP: u32 = 1 << 23;
const EXPONENT_BIAS: f32 = 127.0;

/// Four times the height of the parabola, for each of the two functions. The logarithm to base 2 of
/// `1 + x` exceeds `x` by at most 0.086.
const LN_CURVE: f32 = 0.346;
const DECAY_CURVE: f32 = 0.344;

/// Beyond this, the exponential of the negative would leave the normal range of an `f32`.
const MOST_DECAY: f32 = 80.0;

/// Halving the bits halves the exponent's bias too. This puts it back, less a little that evens out the
/// error.
const HALF_BIAS: u32 = 0x1FBD_1DF5;

#[inline(always)]
pub(super) fn ln(x: f32) -> f32 {
    let rough = x.to_bits() as f32 / EXPONENT_STEP as f32 - EXPONENT_BIAS;
    let fraction = (x.to_bits() % EXPONENT_STEP) as f32 / EXPONENT_STEP as f32;
    (rough + LN_CURVE * fraction * (1.0 - fraction)) * LN_2
}

/// e to the power `-x`, for `x` from 0 up.
#[inline(always)]
pub(super) fn decay(x: f32) -> f32 {
    let power = EXPONENT_BIAS - x.min(MOST_DECAY) * LOG2_E;
    let fraction = power - (power as u32) as f32;
    f32::from_bits(((power - DECAY_CURVE * fraction * (1.0 - fraction)) * EXPONENT_STEP as f32) as u32)
}

/// A guess from the bits, and one step of Newton's method.
#[inline(always)]
pub(super) fn sqrt(x: f32) -> f32 {
    let rough = f32::from_bits((x.to_bits() >> 1) + HALF_BIAS);
    0.5 * (rough + x / rough)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_functions_are_within_one_part_in_a_hundred() {
        for x in (1..400).map(|step| step as f32 * 0.071) {
            assert!((ln(x) - libm::logf(x)).abs() < 0.01, "ln {x}");
            assert!((decay(x) / libm::expf(-x) - 1.0).abs() < 0.01, "decay {x}");
            assert!((sqrt(x) / libm::sqrtf(x) - 1.0).abs() < 0.01, "sqrt {x}");
        }
    }
}
