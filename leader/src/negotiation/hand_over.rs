//! Hand-overs: the time at which a part is due, and from which its assemblies may start, whichever cells make them.

use common::{Length, Time};
use rand::RngExt;
use rand::rngs::Xoshiro256PlusPlus as Rng;

use super::assign::Assignment;
use super::bidding::Bidding;
use super::market::Market;

/// A side that has wanted for so many rounds is given some of the other side's time.
const PATIENCE: u32 = 3;

/// Sets the first hand-overs, sharing the slack of each chain by the time that its jobs take.
pub(super) fn spread(market: &mut Market) {
    // The latest delivery that keeps the assemblies' dates, and the work that follows on that chain.
    let mut after: Vec<Option<(Time, Length)>> = vec![None; market.lots.len()];
    for &job in market.order.iter().rev() {
        let chains = market.lots[job].assemblies.iter().filter_map(|&assembly| {
            let (lot, later) = (&market.lots[assembly], after[assembly]);
            let (by, work) = later.into_iter().chain(lot.own_due.map(|due| (due, Length::ZERO))).min()?;
            Some((by - lot.own_time, work + lot.own_time))
        });
        after[job] = chains.min();
        let weights = market.lots[job].assemblies.iter().map(|&assembly| market.lots[assembly].weight);
        market.lots[job].weight = weights.fold(market.lots[job].weight, Ord::max);
    }
    for job in market.order.clone() {
        let lot = &market.lots[job];
        let parts = lot.parts.iter().filter_map(|&part| market.lots[part].hand_over).max();
        let soonest = parts.map_or(lot.fastest, |parts| lot.fastest.max(parts + lot.own_time));
        let slack = after[job].map_or(lot.own_time, |(latest, work)| {
            share(latest.past(soonest), lot.own_time.micros() as f64 / (lot.own_time + work).micros().max(1) as f64)
        });
        market.lots[job].hand_over = (!lot.assemblies.is_empty()).then(|| whole_seconds(soonest, slack));
    }
    market.publish_dates();
}

/// Moves each hand-over towards the side that needs the time. In a hurry it only follows a part that is late.
pub(super) fn shift(market: &mut Market, standing: &Assignment, bidding: Bidding, hurried: bool, rng: &mut Rng) {
    let delivery = |job: usize| standing.places[job].map(|(_, item)| item.delivery);
    let mut moved = false;
    for part in 0..market.lots.len() {
        let (lot, Some(at)) = (&market.lots[part], market.lots[part].hand_over) else { continue };
        let assemblies = || lot.assemblies.iter().map(|&assembly| (assembly, &market.lots[assembly]));
        let is_last_part = |release: Option<Time>| release == Some(at);
        let pressed =
            assemblies().filter(|(_, lot)| is_last_part(lot.release)).map(|(_, lot)| lot.wanting).max().unwrap_or(0);
        let needed_at = assemblies().filter_map(|(_, lot)| lot.release).min().unwrap_or(at);
        let slack =
            assemblies().map(|(job, lot)| lot.due.map_or(lot.own_time, |due| due.past(delivery(job).unwrap_or(due))));
        let later = whole_seconds(at, share(slack.min().unwrap_or_default(), rng.random()));
        let earlier = |from: Time, rng: &mut Rng| {
            whole_seconds(lot.fastest, share(from.past(lot.fastest), rng.random_range(0.7..1.0)))
        };
        let tries = !bidding.meeting_dates && bidding.progress < 0.85 && rng.random_ratio(1, 12);
        let next = match delivery(part) {
            Some(delivery) if delivery > at => delivery,
            _ if needed_at > at => needed_at,
            _ if hurried => at,
            None if lot.wanting >= PATIENCE => later,
            Some(delivery) if delivery < at && (pressed > 1 || tries && rng.random()) => delivery,
            Some(delivery) if pressed > 0 && pressed % PATIENCE == 0 && pressed <= 6 * PATIENCE => {
                earlier(delivery, rng)
            }
            Some(delivery) if tries && pressed > 0 => earlier(delivery, rng),
            Some(_) if tries => later,
            _ => at,
        };
        moved |= next != at;
        market.lots[part].hand_over = Some(next);
    }
    if moved {
        market.publish_dates();
    }
}

fn share(length: Length, share: f64) -> Length {
    Length::from_micros((length.micros() as f64 * share) as i64)
}

fn whole_seconds(from: Time, length: Length) -> Time {
    from + Length::SECOND.times(length.micros() / Length::SECOND.micros())
}
