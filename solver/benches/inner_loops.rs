//! Times the searches' inner loops on random shops: `cargo bench -p cellbid-solver --features probes`.

#[allow(dead_code, reason = "only the recipes are needed here")]
#[path = "../tests/one_shop/shops.rs"]
mod shops;

use std::time::{Duration, Instant};

use common::Objective;
use shops::Recipe;

/// Each sample runs for at least this long, and the quickest counts.
const SAMPLE: Duration = Duration::from_millis(50);
const SAMPLES: usize = 5;

fn main() {
    let medium = Recipe::new(20, 15, 15);
    let shops = [
        ("10 × 10", Objective::Tardiness, Recipe::new(10, 10, 10)),
        ("20 × 15", Objective::Tardiness, medium),
        ("20 × 15, flexible", Objective::Tardiness, Recipe { flexible: true, ..medium }),
        ("20 × 15, set-ups and breaks", Objective::Tardiness, Recipe { setups: true, breaks: true, ..medium }),
        ("50 × 20", Objective::Tardiness, Recipe::new(50, 20, 20)),
        (
            "100 jobs on 10 machines",
            Objective::EarlinessTardiness,
            Recipe { flexible: true, ..Recipe::new(100, 1, 10) },
        ),
    ];
    println!("| Shop | Loop | µs |\n| --- | --- | ---: |");
    for (shop, objective, recipe) in shops {
        cellbid_solver::inner_loops(&recipe.make(objective, 1), &|name, run| {
            let time = micros_each(run).map_or("ends early".to_owned(), |micros| format!("{micros:.2}"));
            println!("| {shop} | {name} | {time} |");
        });
    }
}

/// None if the loop stops short of its count, as a tabu search does once it has no move left.
fn micros_each(run: &mut dyn FnMut(u64)) -> Option<f64> {
    let mut time = |count| {
        let began = Instant::now();
        run(count);
        began.elapsed()
    };
    let count = (4..24).map(|power| 1 << power).find(|&count| time(count) >= SAMPLE)?;
    let quickest = (0..SAMPLES).map(|_| time(count)).min().unwrap_or_default();
    Some(quickest.as_secs_f64() * 1e6 / count as f64)
}
