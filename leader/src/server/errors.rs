//! Every way in which the leader refuses a call, each with its gRPC code and details.

use common::status::State;
use common::{CellId, JobError, JobId, OrderId, Printable};
use proto::FieldError;
use service::retry_soon;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, FieldViolation, StatusExt};

use crate::{ChangeError, OrderError, RetireError};

/// A status travels in HTTP headers, which many clients cap at 8 KiB, so its faults are few and short.
const FAULT_BYTES: usize = 1500;
const LONGEST_TEXT: usize = 300;

/// INVALID_ARGUMENT, with as many of the faults as fit.
pub(super) fn invalid(faults: impl IntoIterator<Item = FieldViolation>) -> Status {
    let mut faults = faults.into_iter();
    let (mut listed, mut bytes) = (Vec::new(), 0);
    while bytes < FAULT_BYTES
        && let Some(FieldViolation { field, description, .. }) = faults.next()
    {
        let fault = FieldViolation::new(short(&field), short(&description));
        bytes += fault.field.len() + fault.description.len();
        listed.push(fault);
    }
    let first = listed.first().map_or("", |fault| &fault.description);
    let message = match listed.len() + faults.count() {
        ..=1 => first.to_owned(),
        total => format!("{total} faults, the first of them: {first}"),
    };
    Status::with_error_details(Code::InvalidArgument, message, ErrorDetails::with_bad_request(listed))
}

pub(super) fn violation(error: FieldError) -> FieldViolation {
    FieldViolation::new(error.field.clone(), error.to_string())
}

pub(super) fn invalid_field(field: &str, fault: &str) -> Status {
    invalid([violation(FieldError::new(field, fault))])
}

pub(super) fn no_job(id: &JobId) -> Status {
    not_found("job", id.as_str())
}

pub(super) fn no_order(id: &OrderId) -> Status {
    not_found("order", id.as_str())
}

pub(super) fn not_awarded(id: &JobId, state: State, reason: Option<&str>) -> Status {
    let because = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
    precondition("JOB_STATE", &format!("job \"{id}\" has no award to explain, since it is {state}{because}"))
}

pub(super) fn no_cells() -> Status {
    precondition("CELLS", "no cell is connected, so there is nobody to ask; start one")
}

pub(super) fn no_catalogue(fault: &str) -> Status {
    precondition("CATALOGUE", fault)
}

pub(super) fn cell_id_taken(cell: &CellId) -> Status {
    Status::already_exists(short(&format!("another cell \"{cell}\" is connected; give each cell its own id")))
}

pub(super) fn replaced() -> Status {
    precondition(
        "LEADER",
        "this leader has been replaced, by its standby or by a restore; stop it, and use its successor",
    )
}

pub(super) fn not_stored() -> Status {
    unavailable("the leader cannot write to its store, whose disk may be full; see its log, and try again")
}

/// It names no time to retry, since only a call with a key is safe to repeat.
pub(super) fn in_doubt() -> Status {
    Status::unavailable("the leader's database did not confirm a write; see the leader's log")
}

pub(super) fn unavailable(message: &str) -> Status {
    Status::with_error_details(Code::Unavailable, short(message), retry_soon())
}

fn not_found(kind: &str, id: &str) -> Status {
    let details = ErrorDetails::with_resource_info(kind, short(id), "", "");
    Status::with_error_details(Code::NotFound, format!("there is no {kind} \"{}\"", short(id)), details)
}

fn precondition(kind: &str, message: &str) -> Status {
    let details = ErrorDetails::with_precondition_failure_violation(kind, "", short(message));
    Status::with_error_details(Code::FailedPrecondition, short(message), details)
}

/// Printable text, with the middle left out if it is long, since the remedy comes last.
fn short(text: &str) -> String {
    let text = Printable(text).to_string();
    if text.len() <= LONGEST_TEXT {
        return text;
    }
    let head: String = text.char_indices().take_while(|&(at, _)| at < LONGEST_TEXT / 2).map(|(_, c)| c).collect();
    let tail: String =
        text.char_indices().skip_while(|&(at, _)| at < text.len() - LONGEST_TEXT / 2).map(|(_, c)| c).collect();
    format!("{head}...{tail}")
}

impl From<OrderError> for Status {
    fn from(error: OrderError) -> Self {
        let message = short(&error.to_string());
        match error {
            OrderError::Invalid(errors) => invalid(errors.iter().map(|error @ JobError { job, field, .. }| {
                FieldViolation::new(format!("order.jobs[{:?}].{field}", job.as_str()), error.to_string())
            })),
            OrderError::TooLarge { .. } => invalid([FieldViolation::new("order", message)]),
            OrderError::KeyReused { key } => {
                let details = ErrorDetails::with_resource_info("key", short(&key), "", "");
                Self::with_error_details(Code::AlreadyExists, message, details)
            }
            OrderError::QueueFull { .. } => {
                let mut details = retry_soon();
                details.add_quota_failure_violation("queue_limit", &message);
                Self::with_error_details(Code::ResourceExhausted, message, details)
            }
        }
    }
}

impl From<ChangeError> for Status {
    fn from(error: ChangeError) -> Self {
        match &error {
            ChangeError::Unknown(job) => no_job(job),
            ChangeError::Over(..) => precondition("JOB_STATE", &error.to_string()),
            ChangeError::Invalid(JobError { field, .. }) => invalid([FieldViolation::new(field, error.to_string())]),
        }
    }
}

impl From<RetireError> for Status {
    fn from(error: RetireError) -> Self {
        match &error {
            RetireError::Unknown(cell) => not_found("cell", cell.as_str()),
            RetireError::Connected(_) => precondition("CELLS", &error.to_string()),
        }
    }
}
