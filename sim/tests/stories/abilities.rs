//! What a cell says that it can do decides what it is sent.

use std::sync::Arc;

use common::order::Order;
use common::protocol::{Ability, ToCell};
use common::{Job, JobId, Now};
use leader::{Leader, Settings};

use crate::world::World;
use crate::{cheap_and_dear, job};

fn shaft_and_pump() -> Vec<Job> {
    vec![job("shaft", 100, &[("mill", 10)]), Job { after: vec!["shaft".into()], ..job("pump", 100, &[("mill", 10)]) }]
}

/// The jobs that two able cells are sent, and then two that have come back as an older version.
fn tendered(settings: Settings) -> Vec<Arc<[Job]>> {
    let (mut leader, now) = (Leader::new("main".into(), settings, Vec::new()), Now::default());
    ["a", "b", "c", "d"].into_iter().for_each(|cell| leader.connected_with(now, cell.into(), &[Ability::WholeOrders]));
    ["c", "d"].into_iter().for_each(|cell| leader.connected(now, cell.into()));
    leader.submit(now, Order { jobs: shaft_and_pump(), ..Order::default() }).unwrap();
    leader.tick(now);
    let jobs = |(_, message)| if let ToCell::Tender(tender) = message { Some(tender.jobs) } else { None };
    leader.effects().messages.into_iter().filter_map(jobs).collect()
}

fn links(tenders: &[Arc<[Job]>]) -> Vec<usize> {
    tenders.iter().map(|jobs| jobs.iter().map(|job| job.after.len()).sum()).collect()
}

#[test]
fn only_cells_that_can_keep_links_are_sent_them() {
    let tenders = tendered(Settings::default());
    assert_eq!(links(&tenders), [1, 1, 0, 0]);
    assert!(Arc::ptr_eq(&tenders[0], &tenders[1]) && Arc::ptr_eq(&tenders[2], &tenders[3]));
}

#[test]
fn a_leader_that_follows_the_paper_sends_no_links() {
    assert_eq!(links(&tendered(Settings { paper: true, ..Settings::default() })), [0; 4]);
}

#[test]
fn a_cell_stores_its_jobs_without_links() {
    let mut world = World::new(cheap_and_dear());
    world.order(shaft_and_pump());
    let records = world.cells.values().flat_map(|(_, store)| store.values());
    let stored = records.filter_map(|record| serde_json::to_value(record).unwrap().pointer("/entry/job").cloned());
    let parts: Vec<Vec<JobId>> = stored.map(|job| serde_json::from_value::<Job>(job).unwrap().after).collect();
    assert_eq!(parts, [[], []]);
}

#[test]
fn abilities_are_known_by_their_names() {
    assert_eq!(["whole_orders", "ovens"].map(Ability::from_name), [Some(Ability::WholeOrders), None]);
}

#[test]
fn a_cell_that_bids_by_a_published_method_does_not_offer_to_plan_whole_orders() {
    let by =
        |algorithm: &str| cell::Settings { algorithm: algorithm.parse().ok(), ..cell::Settings::default() }.abilities();
    assert_eq!((by("memetic"), by("edd")), (&[Ability::WholeOrders][..], &[][..]));
}
