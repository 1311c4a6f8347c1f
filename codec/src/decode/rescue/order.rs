//! Working out the numbers of sectors from the order of the others.
//!
//! Throughout, `known` has one entry for each slot of a track, in the order in which they pass the head:
//! the number of the sector there, or `None` if that is open.

use alloc::vec::Vec;

use crate::decode::Hint;
use crate::decode::trust::OrderEvidence;
use crate::layout::interleave;
use crate::recover::constants::rescue::ORDER_WITNESSES;

/// The number in each slot of a track, and what it rests on.
pub(super) struct Order {
    pub numbers: Vec<u8>,
    pub evidence: OrderEvidence,
}

/// The order of the track, if `known` and `hint` leave only one.
pub(super) fn deduce(hint: &Hint, known: &[Option<u8>]) -> Option<Order> {
    let mut expected: Vec<u8> = hint.expected.iter().map(|id| id.sector).collect();
    expected.sort_unstable();
    if let Some(numbers) = by_elimination(&expected, known).or_else(|| follow(&hint.order, known)) {
        return Some(Order { numbers, evidence: OrderEvidence::OfTheDisk });
    }
    // A track that contradicts the order of another cannot be assumed to be regular.
    if !hint.order.is_empty() {
        return None;
    }
    Some(Order {
        numbers: follow_any_interleave(&expected, known)?,
        evidence: OrderEvidence::UsualInterleave,
    })
}

/// The number in each slot, if just one slot is open and just one of the `expected` numbers is left.
fn by_elimination(expected: &[u8], known: &[Option<u8>]) -> Option<Vec<u8>> {
    let left: Vec<u8> = expected.iter().copied().filter(|&number| !known.contains(&Some(number))).collect();
    let [last] = left[..] else { return None };
    let open_slots = known.iter().filter(|number| number.is_none()).count();
    (known.len() == expected.len() && open_slots == 1)
        .then(|| known.iter().map(|number| number.unwrap_or(last)).collect())
}

/// The number in each slot, if `known` fits `order` when that is rotated as a whole.
fn follow(order: &[u8], known: &[Option<u8>]) -> Option<Vec<u8>> {
    if known.len() != order.len() {
        return None;
    }
    let first_slot = known.iter().position(Option::is_some)?;
    let in_order = order.iter().position(|&number| Some(number) == known[first_slot])?;
    let mut numbers = order.to_vec();
    numbers.rotate_left((in_order + order.len() - first_slot) % order.len());
    let fits = known.iter().zip(&numbers).all(|(known, number)| known.is_none_or(|known| known == *number));
    let has_witnesses = known.iter().flatten().count() >= ORDER_WITNESSES.min(order.len() - 1);
    (fits && has_witnesses).then_some(numbers)
}

/// The same, if every regular interleave of `numbers` that fits `known` gives one answer.
fn follow_any_interleave(numbers: &[u8], known: &[Option<u8>]) -> Option<Vec<u8>> {
    let mut answers = (1..numbers.len()).filter_map(|step| follow(&interleave(numbers, 0, step), known));
    let first = answers.next()?;
    answers.all(|other| other == first).then_some(first)
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;

    #[test]
    fn an_order_is_followed_only_where_the_track_agrees_with_it() {
        let known = [Some(4), None, Some(5), None, Some(3), None];
        assert_eq!(follow(&[1, 4, 2, 5, 6, 3], &known), Some(vec![4, 2, 5, 6, 3, 1]));
        assert_eq!(follow(&[1, 2, 3, 4, 5, 6], &known), None);
        assert_eq!(
            follow_any_interleave(&[1, 2, 3, 4, 5], &[Some(1), None, Some(2), None, Some(3)]),
            Some(vec![1, 4, 2, 5, 3])
        );
    }

    #[test]
    fn two_sectors_are_too_few_to_show_an_order() {
        assert_eq!(follow(&[1, 2, 3, 4, 5, 6], &[Some(1), Some(2), None, None, None, None]), None);
    }

    #[test]
    fn only_the_last_open_slot_is_numbered_by_elimination() {
        assert_eq!(by_elimination(&[1, 2, 3], &[Some(3), None, Some(1)]), Some(vec![3, 2, 1]));
        assert_eq!(by_elimination(&[1, 2, 3], &[Some(3), None, Some(1), None]), None);
        assert_eq!(by_elimination(&[1, 2, 3], &[Some(3), None, Some(3)]), None);
    }
}
