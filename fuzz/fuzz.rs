//! Hands libFuzzer's inputs to the check that `FUZZ_TARGET` names. The tests run the same checks on what it has found.
#![no_main]

#[path = "../tests/fuzzed/files.rs"]
mod files;
#[path = "../tests/fuzzed/messages.rs"]
mod messages;
#[path = "../tests/fuzzed/planning.rs"]
mod planning;
#[path = "../tests/fuzzed/shops.rs"]
mod shops;

use std::sync::LazyLock;

static CHECK: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("FUZZ_TARGET").unwrap_or_default().as_str() {
    "benchmark" => files::benchmark,
    "csv" => files::csv,
    "json" => files::json,
    "message" => messages::message,
    "order" => messages::order,
    "plan" => files::plan,
    "shop" => shops::shop,
    "value" => files::value,
    "xlsx" => files::xlsx,
    other => panic!("{other:?} is no target; name a folder of tests/fuzzed/inputs"),
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| CHECK(bytes));
