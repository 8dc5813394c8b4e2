//! Statuses, explanations and quotes on the wire.

use common::JobId;
use common::status::{
    Aim, Answer, Award, Cause, CellStatus, Choice, Explanation, JobStatus, Lateness, Move, OrderStatus, Quote,
    QuotedJob, Rival, Slip,
};

use crate::v1::{lateness, rival};
use crate::wire::{enums, field, messages, oneof, required};
use crate::{FieldError, Wire, v1};

messages! {
    JobStatus => v1::JobStatus { id, order, state, due, urgent, award, reason, slip }
    Slip => v1::Slip { promise, why, broken }
    Award => v1::Award { negotiation, cell, price, start, delivery, promise, operations }
    CellStatus => v1::CellStatus { id, connected, draining }
    Move => v1::Move { job, cell, from, to, promise_kept }
    Explanation => v1::Explanation { job, cell, price, delivery, cheapest, rivals, late }
    Rival => v1::Rival { cell, answer }
    Lateness => v1::Lateness { by, cause }
    Quote => v1::Quote { choices, rejected }
    Choice => v1::Choice { aim, jobs, displaces }
    QuotedJob => v1::QuotedJob { job, cell, price, delivery, lateness }
}

enums! {
    Aim => v1::Aim { OnTime, Cheapest, Fastest, Displacing }
}

oneof!(Answer => rival::Answer {
    Offered => rival::Offered { price, delivery }
    Estimated => rival::Estimated { cheapest, fastest }
    Refused => rival::Refused { reason }
});

oneof!(Cause => lateness::Cause {
    OwnWork => lateness::OwnWork { fastest }
    Overload => lateness::Overload { process, period }
    PriceCap => lateness::PriceCap { max_price }
    PartLate => lateness::PartLate { part }
    OtherJobs => lateness::OtherJobs {}
    Slipped => lateness::Slipped { why }
});

required!(OrderStatus, v1::OrderStatus);

/// Paging its jobs is left to the server and the client.
impl Wire<v1::OrderStatus> for OrderStatus {
    fn to_wire(&self) -> v1::OrderStatus {
        v1::OrderStatus {
            id: self.id.to_wire(),
            state: self.state.to_wire(),
            price: self.price.to_wire(),
            delivery: self.delivery.to_wire(),
            late_jobs: self.late_jobs.to_wire(),
            jobs: self.jobs.to_wire(),
            moved: self.moved.to_wire(),
            next_page_token: String::new(),
        }
    }

    fn from_wire(order: v1::OrderStatus) -> Result<Self, FieldError> {
        Ok(Self {
            id: field("id", order.id)?,
            state: field("state", order.state)?,
            price: field("price", order.price)?,
            delivery: field("delivery", order.delivery)?,
            late_jobs: field("late_jobs", order.late_jobs)?,
            jobs: field("jobs", order.jobs)?,
            moved: field("moved", order.moved)?,
        })
    }
}

impl Wire<v1::Rejection> for (JobId, String) {
    fn to_wire(&self) -> v1::Rejection {
        v1::Rejection { job: self.0.to_wire(), reason: self.1.clone() }
    }

    fn from_wire(v1::Rejection { job, reason }: v1::Rejection) -> Result<Self, FieldError> {
        Ok((field("job", job)?, reason))
    }
}
