//! `cellbid leader --order`: a leader that submits one order to itself, and ends with it.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::Result;
use common::Time;
use common::status::{OrderStatus, State};
use formats::ReadOptions;
use leader::server::order_placed;
use proto::v1::SubmitOrderRequest;
use service::Address;
use tokio::time::sleep;

use super::order::digest_of;
use crate::client::{LeaderClient, Refusal};
use crate::exit::bad_input;
use crate::reading::{self, Reading};

const LOOK_EVERY: Duration = Duration::from_millis(200);

/// Its key makes a restart go on with the same order, and its digest refuses another file on the same data.
pub(super) struct OwnOrder(SubmitOrderRequest);

impl OwnOrder {
    /// The order of a file, as `submit` would place it `now`.
    pub fn read(file: &Path, reading: &Reading, now: Time) -> Result<Self> {
        let mut input = reading::read(file, &ReadOptions { leader_knows_more: true, ..reading.options(Some(now)) })?;
        let order = order_placed(&mut input, now, false).ok_or_else(|| reading::no_work(file))?;
        let (key, digest) = ("the leader's own order".to_owned(), digest_of("", [file]).unwrap_or_default());
        Ok(Self(SubmitOrderRequest { order: Some(order), key, digest, wait: false }))
    }

    /// Returns once the order is over, however often its leader has to stand by meanwhile.
    pub async fn see_through(&self, leader: &Address, is_owing: &AtomicBool) -> Result<()> {
        let mut said = String::new();
        loop {
            match self.follow(leader, is_owing).await {
                Ok(OrderStatus { id, state, .. }) => {
                    tracing::info!("order {id} is {state}, and its leader ends with it");
                    return Ok(());
                }
                Err(error) if Refusal::is_outage(&error) => {
                    let why = error.root_cause().to_string();
                    if std::mem::replace(&mut said, why) != said {
                        tracing::info!("the leader's own order waits: {said}");
                    }
                    sleep(LOOK_EVERY).await;
                }
                Err(error) if error.downcast_ref().is_some_and(Refusal::is_for_its_key) => {
                    return Err(bad_input("this leader has another order of its own; give this one a new --data"));
                }
                Err(error) => return Err(error),
            }
        }
    }

    /// A cancellation counts only once its cell has it, so that is waited for too.
    async fn follow(&self, leader: &Address, is_owing: &AtomicBool) -> Result<OrderStatus> {
        let client = LeaderClient::connect(leader).await?;
        let (mut order, _) = client.submit(self.0.clone()).await?;
        while matches!(order.state, State::Pending | State::Awarded | State::Running) {
            sleep(LOOK_EVERY).await;
            order = client.order(&order.id, false).await?;
        }
        if is_owing.load(Ordering::Acquire) {
            tracing::info!("order {} is over, and its leader ends once its cells have heard or are retired", order.id);
        }
        while is_owing.load(Ordering::Acquire) {
            sleep(LOOK_EVERY).await;
            order = client.order(&order.id, false).await?;
        }
        Ok(order)
    }
}
