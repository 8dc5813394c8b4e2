//! The gRPC API as a program sees it: codes, details, pages, health and reflection.

use proto::v1::leader_service_client::LeaderServiceClient;
use proto::v1::{Job, ListJobsRequest, Operation, Order, SubmitOrderRequest};
use proto::{Wire, v1};
use tonic::Code;
use tonic::transport::Channel;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_types::StatusExt;

use crate::rig::{Rig, Service};

async fn channel(service: &Service) -> Channel {
    Channel::from_shared(service.url.clone()).unwrap().connect().await.unwrap()
}

async fn client(leader: &Service) -> LeaderServiceClient<Channel> {
    LeaderServiceClient::new(channel(leader).await)
}

pub fn milling(minutes: i64) -> Operation {
    common::Operation::new("milling", common::Length::MINUTE.times(minutes)).to_wire()
}

fn job(id: impl ToString) -> Job {
    Job { id: id.to_string(), operations: vec![milling(10)], ..Job::default() }
}

fn order(jobs: impl IntoIterator<Item = Job>) -> SubmitOrderRequest {
    let order = Order { jobs: jobs.into_iter().collect(), ..Order::default() };
    SubmitOrderRequest { order: Some(order), ..SubmitOrderRequest::default() }
}

#[tokio::test]
async fn a_bad_order_is_an_invalid_argument_that_names_its_field_and_stores_nothing() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let mut client = client(&leader).await;
    let cases = [
        (job("good"), "id"),
        (job(""), "id"),
        (Job { operations: Vec::new(), ..job("bad") }, "operations"),
        (Job { operations: vec![milling(-1)], ..job("bad") }, "operations[0].work"),
        (Job { quantity: Some("many".into()), ..job("bad") }, "quantity"),
        (Job { after: vec!["unheard-of".into()], ..job("bad") }, "after"),
    ];
    for (bad, field) in cases {
        let status = client.submit_order(order([job("good"), bad])).await.unwrap_err();
        assert_eq!(status.code(), Code::InvalidArgument, "{status}");
        let named = &status.get_details_bad_request().unwrap().field_violations[0].field;
        assert!(named.starts_with("order.jobs[") && named.contains(field), "{named} is not {field}");
    }
    assert_eq!(client.submit_order(order([])).await.unwrap_err().code(), Code::InvalidArgument);
    assert_eq!(client.list_jobs(ListJobsRequest::default()).await.unwrap().into_inner().jobs, []);
}

#[tokio::test]
async fn thousands_of_faults_still_fit_in_a_status() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let jobs = (0..5000).map(|number| Job { operations: Vec::new(), ..job(format!("{}{number}", "长".repeat(500))) });
    let status = client(&leader).await.submit_order(order(jobs)).await.unwrap_err();
    assert_eq!(status.code(), Code::InvalidArgument);
    assert!(status.details().len() < 4000, "{}", status.details().len());
}

#[tokio::test]
async fn a_full_queue_is_resource_exhausted_until_there_is_room() {
    let rig = Rig::new();
    let leader = rig.leader("--queue-limit 2");
    let mut client = client(&leader).await;
    client.submit_order(order([job("a"), job("b")])).await.unwrap();
    let status = client.submit_order(order([job("c")])).await.unwrap_err();
    assert_eq!(status.code(), Code::ResourceExhausted);
    assert!(status.get_details_retry_info().is_some());

    client.cancel_job(v1::CancelJobRequest { id: "a".into() }).await.unwrap();
    client.submit_order(order([job("c")])).await.unwrap();
}

#[tokio::test]
async fn without_a_digest_a_key_is_judged_by_the_order_itself() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let mut client = client(&leader).await;
    let keyed = |id| SubmitOrderRequest { key: "k".into(), ..order([job(id)]) };
    assert!(!client.submit_order(keyed("a")).await.unwrap().into_inner().repeated);
    assert!(client.submit_order(keyed("a")).await.unwrap().into_inner().repeated);
    assert_eq!(client.submit_order(keyed("b")).await.unwrap_err().code(), Code::AlreadyExists);
}

#[tokio::test]
async fn ten_thousand_jobs_go_in_as_one_order_and_come_back_in_pages() {
    let rig = Rig::new();
    let leader = rig.leader("");
    let mut client = client(&leader).await;
    let operations = vec![Operation { name: Some("n".repeat(200)), ..milling(10) }; 2];
    let jobs = (0..10_000).map(|number| Job { operations: operations.clone(), ..job(number) });
    let stored = client.submit_order(order(jobs)).await.unwrap().into_inner().order.unwrap();

    let (mut jobs, mut page_token) = (stored.jobs, stored.next_page_token);
    while !page_token.is_empty() {
        let request = ListJobsRequest { page_size: 700, page_token, order: stored.id.clone() };
        let page = client.list_jobs(request).await.unwrap().into_inner();
        assert!(page.jobs.len() <= 700);
        jobs.extend(page.jobs);
        page_token = page.next_page_token;
    }
    assert!(jobs.into_iter().map(|job| job.id).eq((0..10_000).map(|number| number.to_string())));
    assert_eq!(rig.ask(&leader, "status")["jobs"].as_array().unwrap().len(), 10_000);

    let forged = ListJobsRequest { page_token: "next".into(), ..ListJobsRequest::default() };
    assert_eq!(client.list_jobs(forged).await.unwrap_err().code(), Code::InvalidArgument);
}

/// The two versions of reflection have the same shape and different types.
macro_rules! services_listed {
    ($version:ident, $service:expr) => {{
        use tonic_reflection::pb::$version::server_reflection_request::MessageRequest;
        use tonic_reflection::pb::$version::server_reflection_response::MessageResponse;
        use tonic_reflection::pb::$version::{ServerReflectionRequest, server_reflection_client};

        let message_request = Some(MessageRequest::ListServices(String::new()));
        let request = tokio_stream::once(ServerReflectionRequest { host: String::new(), message_request });
        let mut client = server_reflection_client::ServerReflectionClient::new(channel($service).await);
        let mut answers = client.server_reflection_info(request).await.unwrap().into_inner();
        let Some(MessageResponse::ListServicesResponse(list)) =
            answers.message().await.unwrap().unwrap().message_response
        else {
            panic!("no list of services");
        };
        list.service
            .into_iter()
            .map(|service| service.name)
            .filter(|name| name.starts_with("cellbid"))
            .collect::<Vec<_>>()
    }};
}

#[tokio::test]
async fn each_service_is_listed_by_both_reflections_and_is_healthy() {
    let rig = Rig::new();
    let (leader, [cell, _]) = rig.network("");
    let of_leader = vec!["cellbid.v1.LeaderService", "cellbid.v1.NegotiationService"];
    for (service, names) in [(&leader, of_leader), (&cell, vec!["cellbid.v1.CellService"])] {
        assert_eq!(services_listed!(v1, service), names);
        assert_eq!(services_listed!(v1alpha, service), names);
        for name in names.into_iter().chain([""]) {
            let health =
                HealthClient::new(channel(service).await).check(HealthCheckRequest { service: name.into() }).await;
            assert_eq!(health.unwrap().into_inner().status(), ServingStatus::Serving);
        }
    }
}
