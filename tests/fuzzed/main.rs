//! Every input on which fuzzing has found a fault, put through the same checks again. `fuzz/run` looks for more.

mod files;
mod messages;
mod planning;
mod shops;

use std::fs;
use std::path::Path;

/// Checks the inputs in the folder of a fuzz target: its seeds, and those that once failed.
fn replay(target: &str, check: fn(&[u8])) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzzed/inputs").join(target);
    let inputs: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!inputs.is_empty());
    for input in inputs {
        println!("{}", input.display());
        check(&fs::read(input).unwrap());
    }
}

macro_rules! replays {
    ($($test:ident: $module:ident::$target:ident,)*) => {$(
        #[test]
        fn $test() {
            replay(stringify!($target), $module::$target);
        }
    )*};
}

replays! {
    odd_json_is_refused_or_planned: files::json,
    odd_benchmark_texts_are_refused_or_planned: files::benchmark,
    odd_csv_is_refused_or_planned: files::csv,
    odd_workbooks_are_refused_or_planned: files::xlsx,
    odd_dates_numbers_and_lengths_are_refused_or_read_exactly: files::value,
    odd_plans_are_refused_or_checked: files::plan,
    extreme_shops_are_refused_or_planned: shops::shop,
    odd_orders_are_refused_or_reach_the_cells_unchanged: messages::order,
    odd_messages_are_refused_or_cross_the_wire_unchanged: messages::message,
}
