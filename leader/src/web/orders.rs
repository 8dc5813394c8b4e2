//! Orders from the page. Each comes as a file, and the form is sent as a table too, so one reader finds all faults.
//!
//! Nothing is kept between the quote and its confirmation: the page sends the file again.

use std::path::Path;
use std::str::FromStr;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Query, State};
use axum::{Extension, Json};
use common::{Job, JobId};
use formats::{Input, InputError, InputErrors, OptionError, Place, ReadOptions, Spot};
use proto::v1::leader_service_server::LeaderService;
use proto::v1::{self, SubmitOrderRequest};
use serde::Deserialize;
use serde_json::json;
use service::web::{Fault, Refusal, on_behalf_of};
use service::{Caller, Role, fingerprint};
use tokio::sync::Semaphore;
use tonic::Status;
use tonic_types::StatusExt;

use super::{Answer, Service, Who, zone_named};
use crate::Name;
use crate::server::{Clients, order_placed};

const LARGEST_FILE: usize = 16 << 20;
const MOST_FAULTS: usize = 200;

/// Files are read one at a time, which bounds the memory that they can take.
static READER: Semaphore = Semaphore::const_new(1);

/// The flags of `cellbid submit`, as a query.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Flags {
    name: String,
    zone: Option<String>,
    key: String,
    urgent: bool,
    displace: bool,
    sheet: Option<String>,
    encoding: Option<String>,
    date_order: Option<String>,
    decimal_mark: Option<String>,
    similar_names: Option<String>,
    /// One `FIELD=HEADER` to a line.
    columns: String,
}

struct Upload {
    bytes: Bytes,
    input: Input,
    order: v1::Order,
}

pub(super) async fn quote(
    State(clients): Service,
    Extension(caller): Who,
    Query(flags): Query<Flags>,
    body: Body,
) -> Answer {
    let Upload { input, order, .. } = Upload::read(&clients, &caller, &flags, body).await?;
    let order = clients.take_in(Some(order)).await.map_err(|status| located(status, &input))?;
    refuse_taken_ids(&clients, &order.jobs, &input).await?;
    let quote = clients.quote(order).await.map_err(|status| located(status, &input))?;

    let rejected =
        quote.rejected.iter().map(|(job, why)| fault(input.place_of(job.as_str()), format!("job \"{job}\": {why}")));
    let mut answer = service::json::quote(&quote);
    (answer["rejected"], answer["notes"]) = (json!(rejected.collect::<Vec<_>>()), json!(input.notes));
    Ok(Json(answer))
}

pub(super) async fn submit(
    State(clients): Service,
    Extension(caller): Who,
    Query(flags): Query<Flags>,
    body: Body,
) -> Answer {
    let Upload { bytes, input, order } = Upload::read(&clients, &caller, &flags, body).await?;
    let request = SubmitOrderRequest { order: Some(order), key: flags.key, digest: fingerprint(&bytes), wait: false };
    let stored = clients.submit_order(on_behalf_of(caller, request)).await.map_err(|status| located(status, &input))?;
    let order = stored.into_inner().order.unwrap_or_default();
    Ok(Json(json!({"order": order.id})))
}

impl Upload {
    async fn read(clients: &Clients, caller: &Caller, flags: &Flags, body: Body) -> Result<Self, Refusal> {
        caller.may(Role::Submit)?;
        let too_large = |_| {
            let most = LARGEST_FILE >> 20;
            Status::out_of_range(format!(
                "the file did not arrive whole, or is over {most} MiB; split it, or use `cellbid submit`"
            ))
        };
        let bytes = to_bytes(body, LARGEST_FILE).await.map_err(too_large)?;
        let (turn, now) = (READER.acquire().await, clients.ask([], |_, now| Ok(now.floor)).await?);
        let options = ReadOptions { default_start: Some(now), ..flags.options()? };
        let (name, urgent, displace) = (flags.name.clone(), flags.urgent, flags.displace);
        let read = move || {
            let (_turn, mut input) =
                (turn, formats::read_bytes(Path::new(&name), &bytes, &options).map_err(unreadable)?);
            let empty = || Status::invalid_argument(format!("{name} has no jobs and no order lines; add some"));
            let order = order_placed(&mut input, now, urgent).ok_or_else(empty)?;
            Ok(Self { bytes, input, order: v1::Order { displace, ..order } })
        };
        tokio::task::spawn_blocking(read).await.map_err(|_| Status::internal("the file could not be read"))?
    }
}

impl Flags {
    fn options(&self) -> Result<ReadOptions, Status> {
        let columns = self.columns.lines().filter(|line| !line.trim().is_empty());
        let unknown =
            |_| Status::invalid_argument("the browser's time zone is unknown here; set the browser to another");
        Ok(ReadOptions {
            leader_knows_more: true,
            default_zone: Some(zone_named(self.zone.as_deref()).map_err(unknown)?),
            sheet: self.sheet.clone(),
            encoding: self.encoding.clone(),
            date_order: self.date_order.as_deref().map(choice).transpose()?,
            decimal_mark: self.decimal_mark.as_deref().map(choice).transpose()?,
            similar_names: self.similar_names.as_deref().map(choice).transpose()?,
            columns: columns.map(choice).collect::<Result<_, _>>()?,
            ..ReadOptions::default()
        })
    }
}

fn choice<T: FromStr<Err = OptionError>>(text: &str) -> Result<T, Status> {
    text.parse()
        .map_err(|remedy| Status::invalid_argument(format!("the reading option {text:?} is not known; {remedy}")))
}

/// A quote alone would not mind an id that is taken, and its confirmation would then be refused.
async fn refuse_taken_ids(clients: &Clients, jobs: &[Job], input: &Input) -> Result<(), Refusal> {
    let mut ids: Vec<JobId> = jobs.iter().map(|job| job.id.clone()).collect();
    let names: Vec<Name> = ids.iter().cloned().map(Name::Job).collect();
    let taken = clients
        .ask(names, move |leader, _| {
            ids.retain(|id| leader.book.find(id).is_some());
            Ok(ids)
        })
        .await?;
    let each = |id: &JobId| {
        fault(input.place_of(id.as_str()), format!("job \"{id}\": its id belongs to an earlier job; give it a new one"))
    };
    if taken.is_empty() { Ok(()) } else { Err(faulty(taken.iter().take(MOST_FAULTS).map(each).collect(), taken.len())) }
}

fn unreadable(InputErrors { errors, omitted }: InputErrors) -> Refusal {
    let each = |InputError { place, subject, fault: what, remedy }: &InputError| {
        let subject = subject.as_ref().map(|subject| format!("{subject}: ")).unwrap_or_default();
        fault(Some(place), format!("{subject}{what}; {remedy}"))
    };
    faulty(errors.iter().map(each).collect(), errors.len() + omitted)
}

/// Leads the leader's own objections back to the rows of the file.
fn located(status: Status, input: &Input) -> Refusal {
    // Their fields name a job or a line by its id or by its place: `order.jobs["gear"].after`, `order.lines[2].due`.
    let place = |field: &str| {
        let (list, rest) = field.split_once('[')?;
        let id = match serde_json::Deserializer::from_str(rest).into_iter::<serde_json::Value>().next()?.ok()? {
            serde_json::Value::String(id) => id,
            place if list.ends_with("lines") => input.lines.get(place.as_u64()? as usize)?.id.clone(),
            place => input.problem.jobs.get(place.as_u64()? as usize)?.id.as_str().to_owned(),
        };
        input.place_of(&id)
    };
    let violations = status.get_details_bad_request().map(|details| details.field_violations).unwrap_or_default();
    let faults = violations.into_iter().map(|it| fault(place(&it.field), it.description)).collect();
    Refusal { status, faults }
}

fn faulty(faults: Vec<Fault>, total: usize) -> Refusal {
    let message = match total {
        1 => "there is 1 thing to mend".to_owned(),
        _ if total > faults.len() => format!("there are {total} things to mend, and these are the first"),
        _ => format!("there are {total} things to mend"),
    };
    Refusal { status: Status::invalid_argument(message), faults }
}

fn fault(place: Option<&Place>, text: String) -> Fault {
    let (row, column) = match place.map(|place| place.spot) {
        Some(Spot::Cell { row, column }) => (Some(row), Some(column)),
        Some(Spot::Row(row) | Spot::Line(row)) => (Some(row), None),
        Some(Spot::Whole) | None => (None, None),
    };
    Fault { place: place.map(Place::to_string).unwrap_or_default(), row, column, text }
}
