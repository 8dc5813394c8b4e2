//! Cellbid's vocabulary: time, money, jobs, plants, offers and plans, and the checker that every plan passes.
//!
//! Nothing here does I/O or knows of gRPC.

mod calendar;
mod catalogue;
mod check;
mod decimal;
pub mod event;
pub mod floor;
mod hours;
mod incident;
mod job;
pub mod limits;
mod load;
mod lots;
mod money;
mod name;
mod objective;
pub mod order;
mod plan;
mod plant;
mod problem;
pub mod protocol;
mod revision;
pub mod status;
mod time;

pub use calendar::{Calendar, Opening, Shift, Weekday};
pub use catalogue::{Catalogue, Part, Product};
pub use check::{Violation, check, check_schedule};
pub use decimal::{Decimal, DecimalError};
pub use hours::Hours;
pub use incident::{InForce, Incident, IncidentKind};
pub use job::{Job, JobError, Operation, parts_first};
pub use load::Load;
pub use lots::{LotError, LotFault, break_down};
pub use money::{Money, Rate};
pub use name::{CellId, JobId, LeaderId, MachineId, NegotiationId, OrderId, Printable};
pub use objective::{Figures, Objective, WeightedLength};
pub use plan::{Plan, PlannedJob, PlannedOperation};
pub use plant::{Machine, Maintenance, Plant, Refusal, Setup};
pub use problem::{Frame, Problem};
pub use revision::{Disturbance, Occasion, Policy, Revision};
pub use time::{Length, Now, Span, Time, TimeUnit};
