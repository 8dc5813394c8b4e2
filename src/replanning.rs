//! The flags that say how a running plan is revised, for the services and for `simulate`.

use clap::Args;
use common::{Decimal, Length, Policy};

use crate::arguments::length;

#[derive(Args)]
#[command(next_help_heading = "Replanning")]
pub struct Replanning {
    /// Under hybrid: what a minute of disturbance counts for, as a share of a minute's cost on a mean machine
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = Decimal::from_millionths((cell::Settings::default().calm * 1e6) as i64))]
    calm: Decimal,
    /// No search moves or adds work that starts within this of now, such as 20m
    #[arg(long, value_name = "LENGTH", value_parser = length, default_value_t = cell::Settings::default().freeze)]
    freeze: Length,
    /// The period of complete replanning
    #[arg(long, value_name = "LENGTH", value_parser = length, default_value_t = cell::Settings::default().replan_every)]
    replan_every: Length,
}

#[derive(Args)]
#[command(next_help_heading = "Replanning")]
pub struct Moving {
    /// Under hybrid: the share of its price that a job must save to move to another cell
    #[arg(long, value_name = "SHARE", value_parser = share, default_value_t = leader::Settings::default().worth_moving)]
    pub worth_moving: Decimal,
}

impl Replanning {
    pub fn settings(&self, policy: Policy) -> cell::Settings {
        let Self { calm, freeze, replan_every } = *self;
        cell::Settings { policy, calm: calm.to_f64(), freeze, replan_every, ..cell::Settings::default() }
    }
}

fn share(text: &str) -> Result<Decimal, &'static str> {
    let share = text.parse().ok().filter(|share| (Decimal::ZERO..=Decimal::ONE).contains(share));
    share.ok_or("write a share from 0 to 1, such as 0.05")
}
