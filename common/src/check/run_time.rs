//! The checker's own statement of how long an operation runs.

use crate::{Decimal, Length, Machine, Operation};

/// `fixed` + work × `quantity` / speed by the machine's quickest process, rounded up to a `tick`. `None` if the machine
/// offers none of the operation's processes.
pub(super) fn run_time(machine: &Machine, operation: &Operation, quantity: Decimal, tick: Length) -> Option<Length> {
    let (work, speeds) = (&operation.work, &machine.processes);
    // Either list may have thousands of processes, so those of the shorter are looked up in the longer.
    let for_pieces = if work.len() <= speeds.len() {
        work.iter().filter_map(|(process, &each)| micros_for_pieces(each, quantity, *speeds.get(process)?)).min()
    } else {
        speeds.iter().filter_map(|(process, &speed)| micros_for_pieces(*work.get(process)?, quantity, speed)).min()
    }?;
    let total = for_pieces.saturating_add(operation.fixed.micros().try_into().ok()?);
    let rounded = total.checked_next_multiple_of(tick.micros().max(1).unsigned_abs());
    Some(Length::from_micros(rounded.and_then(|micros| micros.try_into().ok()).unwrap_or(i64::MAX)))
}

/// Rounded up to a microsecond. That changes no result, because a tick is a whole number of those.
fn micros_for_pieces(each: Length, quantity: Decimal, speed: Decimal) -> Option<u64> {
    let (each, quantity, speed) = (each.micros(), quantity.millionths(), speed.millionths());
    if each < 0 || quantity < 0 || speed <= 0 {
        return None;
    }
    let micros = (each as u128 * quantity as u128).div_ceil(speed as u128);
    Some(micros.try_into().unwrap_or(u64::MAX))
}
