//! What a store keeps and refuses, in SQLite and in PostgreSQL alike.

use common::Time;
use common::event::{Event, What};
use service::{LEADER, Shutdown, Store, StoreError};
use tokio::runtime::Runtime;

use crate::places::{Engine, Place, on_both_stores};
use crate::rig::Rig;

on_both_stores![
    reopening_gives_the_same_identity_and_the_latest_records_in_their_first_order,
    a_past_record_is_read_only_when_it_is_asked_for,
    any_text_is_a_key,
    a_write_that_fails_midway_leaves_nothing,
    there_is_one_writer_at_a_time,
    another_services_data_is_refused,
    a_newer_format_is_refused_and_left_untouched,
];

/// One whose number is 0 is past.
type Record = (String, u32);

struct Bench {
    place: Place,
    runtime: Runtime,
    rig: Rig,
}

impl Bench {
    fn new(engine: Engine) -> Self {
        let rig = Rig::new();
        Self { place: engine.place(&rig), runtime: Runtime::new().unwrap(), rig }
    }

    fn claim(&self, owner: &str, now: Time) -> Result<Option<Store>, StoreError> {
        let _within = self.runtime.enter();
        Store::claim(&self.place.for_a_store(), owner, now, &Shutdown::default())
    }

    fn open(&self) -> Store {
        self.claim(LEADER, Time::EPOCH).unwrap().unwrap()
    }
}

fn write(store: &mut Store, records: &[(&str, u32)], sequence: u64) -> Result<(), StoreError> {
    let event = Event { sequence, at: Time::EPOCH, negotiation: None, what: What::Cancelled { job: "a".into() } };
    store.write(records, |record| (("test", record.0.to_owned()), record.1 == 0), &[event])
}

fn reopening_gives_the_same_identity_and_the_latest_records_in_their_first_order(engine: Engine) {
    let bench = Bench::new(engine);
    let mut store = bench.open();
    let identity = store.identity().to_owned();
    write(&mut store, &[("b", 1), ("a", 9), ("a", 2)], 1).unwrap();
    write(&mut store, &[("b", 3)], 2).unwrap();
    drop(store);

    let store = bench.claim(LEADER, Time::LAST).unwrap().unwrap();
    assert_eq!((store.identity(), store.created()), (identity.as_str(), Time::EPOCH));
    assert_eq!(store.records::<Record>().unwrap(), [("b".into(), 3), ("a".into(), 2)]);
    assert_eq!(store.event_log().unwrap().after(1, 10).unwrap()[0].sequence, 2);
}

fn a_past_record_is_read_only_when_it_is_asked_for(engine: Engine) {
    let bench = Bench::new(engine);
    let mut store = bench.open();
    write(&mut store, &[("a", 1), ("b", 2)], 1).unwrap();
    write(&mut store, &[("a", 0)], 2).unwrap();
    assert_eq!(store.records::<Record>().unwrap(), [("b".into(), 2)]);
    assert_eq!(store.record::<Record>(("test", "a".into())).unwrap(), Some(("a".into(), 0)));
}

fn any_text_is_a_key(engine: Engine) {
    let (bench, long) = (Bench::new(engine), (0..3000).map(|number| number.to_string()).collect::<String>());
    let (mut store, keys) = (bench.open(), ["", "a\0b", "a\0c", "'); DROP TABLE records; --", "車軸", "\\x00", &long]);
    write(&mut store, &keys.map(|key| (key, 1)), 1).unwrap();
    for key in keys {
        assert_eq!(store.record::<Record>(("test", key.into())).unwrap(), Some((key.into(), 1)));
    }
}

fn a_write_that_fails_midway_leaves_nothing(engine: Engine) {
    let bench = Bench::new(engine);
    let mut store = bench.open();
    write(&mut store, &[], 1).unwrap();
    assert!(write(&mut store, &[("a", 1)], 1).is_err());
    assert_eq!(store.records::<Record>().unwrap(), []);
}

fn there_is_one_writer_at_a_time(engine: Engine) {
    let bench = Bench::new(engine);
    let first = bench.open();
    assert!(!matches!(bench.claim(LEADER, Time::EPOCH), Ok(Some(_))));
    drop(first);
    assert!(matches!(bench.claim(LEADER, Time::EPOCH), Ok(Some(_))));
}

fn another_services_data_is_refused(engine: Engine) {
    let bench = Bench::new(engine);
    bench.open();
    let refusal = bench.claim("cell north", Time::EPOCH).err().unwrap().to_string();
    assert!(refusal.contains("it belongs to a leader"), "{refusal}");
}

fn a_newer_format_is_refused_and_left_untouched(engine: Engine) {
    let bench = Bench::new(engine);
    write(&mut bench.open(), &[("a", 1)], 1).unwrap();
    bench.place.execute("PRAGMA user_version = 999", "UPDATE cellbid_service SET format = 999");
    let before = bench.place.contents();
    for command in ["leader --listen 127.0.0.1:0", "backup copy"] {
        bench.rig.run(&format!("{command} {}", bench.place.flag())).fails(1, &["format 999", "use the newer cellbid"]);
    }
    assert!(bench.place.contents() == before);
}

#[test]
#[ignore = "needs TEST_DATABASE_URL"]
fn a_writer_that_has_lost_its_lease_can_store_nothing() {
    let bench = Bench::new(Engine::Postgres);
    let mut old = bench.open();
    // The old writer renews its lease for as long as it is the holder, so the takeover is made by hand.
    bench.place.execute("", "UPDATE cellbid_service SET epoch = epoch + 1, leased_until = '-infinity'");
    let new = bench.open();

    let refusal = write(&mut old, &[("a", 1)], 1).unwrap_err().to_string();
    assert!(refusal.contains("another leader has taken over"), "{refusal}");
    assert!(new.epoch() > old.epoch());
    assert_eq!((new.records::<Record>().unwrap(), new.event_log().unwrap().latest().unwrap()), (Vec::new(), 0));
}
