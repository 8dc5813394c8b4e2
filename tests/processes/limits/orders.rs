//! Orders past a limit, over gRPC: a refusal that names the field, nothing stored, and a leader that goes on.

use prost::Message;
use prost::bytes::{BufMut, Bytes};
use proto::Wire;
use proto::v1::catalogue_service_server::{CatalogueService, CatalogueServiceServer};
use proto::v1::leader_service_client::LeaderServiceClient;
use proto::v1::{
    self, BatchGetProductsRequest, BatchGetProductsResponse, Job, Line, Order, Product, SubmitOrderRequest,
};
use serde_json::json;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Channel, Server};
use tonic::{Code, Request, Response, Status};
use tonic_types::StatusExt;

use super::capped;
use crate::api::milling;
use crate::rig::{self, Rig, Service, column};

/// Sends bytes as they are, since the message that they stand for would not fit in memory here either.
struct Raw;

/// It has the routing of whatever it is asked for, and that is far too long.
struct Erp;

fn leader(rig: &Rig, flags: &str) -> Service {
    rig.serve(&mut capped(rig, &format!("leader --listen 127.0.0.1:0 --data leader --iterations 2 {flags}")))
}

async fn channel(leader: &Service) -> Channel {
    Channel::from_shared(leader.url.clone()).unwrap().connect().await.unwrap()
}

async fn refusal(leader: &Service, request: SubmitOrderRequest) -> Status {
    LeaderServiceClient::new(channel(leader).await).submit_order(request).await.unwrap_err()
}

fn job() -> Job {
    Job { id: "a".into(), operations: vec![milling(1)], ..Job::default() }
}

fn jobs(jobs: Vec<Job>) -> SubmitOrderRequest {
    SubmitOrderRequest { order: Some(Order { jobs, ..Order::default() }), ..SubmitOrderRequest::default() }
}

fn product(operations: Vec<v1::Operation>) -> Product {
    Product { id: "p".into(), max_lot: Some("1".into()), operations, ..Product::default() }
}

fn lots(quantity: u32, products: Vec<Product>) -> SubmitOrderRequest {
    let line = Line { id: "A".into(), product: "p".into(), quantity: Some(quantity.to_string()), ..Line::default() };
    let order = Order { lines: vec![line], products, ..Order::default() };
    SubmitOrderRequest { order: Some(order), ..SubmitOrderRequest::default() }
}

#[track_caller]
fn assert_unharmed(rig: &Rig, leader: &Service) {
    rig.ask(leader, &format!("submit {}", rig.order(&[rig::job("sound", 1, 9)])));
    assert_eq!(column(&rig.ask(leader, "status")["jobs"], "id"), json!(["sound"]));
}

#[tokio::test]
async fn an_order_is_held_to_the_limits_of_a_file() {
    let rig = Rig::new();
    let leader = leader(&rig, "");
    let (long, one) = ("x".repeat(100_000), |job| jobs(vec![job]));
    let named = |length| v1::Operation { name: Some("x".repeat(length)), ..milling(1) };
    let cases = [
        (jobs(vec![Job::default(); 100_001]), "order", "100000 jobs"),
        (one(Job { operations: vec![milling(1); 10_001], ..job() }), ".operations", "10000 operations"),
        (one(Job { id: long.clone(), ..job() }), ".id", "2000 bytes"),
        (one(Job { family: Some(long.clone()), ..job() }), ".family", "200 characters"),
        (one(Job { operations: vec![named(201)], ..job() }), ".operations[0].name", "200 characters"),
        (one(Job { due: common::Time::LAST.to_wire(), ..job() }), ".due", "1970 and 2999"),
        (one(Job { quantity: Some("9e11".into()), ..job() }), ".quantity", "a thousand years"),
        (SubmitOrderRequest { key: long.clone(), ..one(job()) }, "key", "200 characters"),
        (lots(1, vec![Product::default(); 100_001]), "order", "100000 products"),
        (lots(9, vec![Product { family: Some(long), ..product(vec![milling(1)]) }]), ".family", "200 characters"),
        (lots(999_999_999, vec![product(vec![milling(1)])]), "[\"A\"]", "100000 jobs"),
        (lots(9_999, vec![product(vec![milling(1); 10_000])]), "[\"A\"]", "1000000 operations"),
        (lots(9_999, vec![product(vec![named(100_000)])]), "[\"A\"]", "bytes of names"),
        (lots(60, vec![product(vec![named(44); 10_000])]), "order", "bytes of jobs to send"),
    ];
    for (request, field, limit) in cases {
        let status = refusal(&leader, request).await;
        assert!(status.code() == Code::InvalidArgument && status.message().contains(limit), "{limit}: {status}");
        let named = &status.get_details_bad_request().unwrap().field_violations[0].field;
        assert!(named.ends_with(field), "{named} is not {field}");
    }
    assert_unharmed(&rig, &leader);
}

#[tokio::test]
async fn a_message_is_bounded_in_bytes_and_in_what_they_stand_for() {
    let rig = Rig::new();
    let leader = leader(&rig, "");
    let status = refusal(&leader, SubmitOrderRequest { digest: "x".repeat(65 << 20), ..jobs(vec![job()]) }).await;
    assert!(status.code() == Code::OutOfRange && status.message().contains("67108864"), "{status}");

    // Messages that follow each other are merged into one: here into 20 million jobs, which would take gigabytes.
    let bytes = jobs(vec![Job::default(); 1_000]).encode_to_vec().repeat(20_000);
    let mut client = tonic::client::Grpc::new(channel(&leader).await);
    client.ready().await.unwrap();
    let method = "/cellbid.v1.LeaderService/SubmitOrder".parse().unwrap();
    let status = client.unary(Request::new(Bytes::from(bytes)), method, Raw).await.unwrap_err();
    assert!(status.code() == Code::OutOfRange && status.message().contains("500000 entries"), "{status}");
    assert_unharmed(&rig, &leader);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_erps_catalogue_is_held_to_the_same_limits() {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let erp = incoming.local_addr().unwrap();
    tokio::spawn(Server::builder().add_service(CatalogueServiceServer::new(Erp)).serve_with_incoming(incoming));
    let rig = Rig::new();
    let leader = leader(&rig, &format!("--erp {erp}"));
    let status = refusal(&leader, lots(1, Vec::new())).await;
    assert!(status.message().contains("the ERP's catalogue has more than 33554432 bytes of names"), "{status}");
    assert_unharmed(&rig, &leader);
}

#[test]
fn a_cell_turns_away_jobs_that_its_machines_could_do_in_too_many_ways() {
    let rig = Rig::new();
    let leader = leader(&rig, "");
    let mills: Vec<_> = (0..2_000).map(|id| json!({"id": id, "processes": {"milling": 1}})).collect();
    let plant = rig.write("json", json!({"cells": [{"id": "wide", "machines": mills}]}));
    let _cell = rig.serve(&mut capped(&rig, &format!("cell --plant {plant} --leader {} --threads 1", leader.url)));
    rig.until_connected(&leader, 1);

    let long = |id| json!({"id": id, "operations": vec![json!({"work": {"milling": 1}}); 10_000]});
    let order = rig.order(&[long("a"), long("b"), long("c"), rig::job("short", 1, 9)]);
    rig.run(&format!("submit {order} --wait --leader {}", leader.url)).fails(1, &[]);
    let jobs = rig.ask(&leader, "status")["jobs"].take();
    assert_eq!(column(&jobs, "state"), json!(["rejected", "rejected", "rejected", "awarded"]));
    assert!(jobs[0]["reason"].as_str().unwrap().contains("50000000 pairs"), "{jobs}");
}

#[tonic::async_trait]
impl CatalogueService for Erp {
    async fn batch_get_products(
        &self,
        _: Request<BatchGetProductsRequest>,
    ) -> Result<Response<BatchGetProductsResponse>, Status> {
        let operation = v1::Operation { name: Some("x".repeat(33 << 20)), ..milling(1) };
        Ok(Response::new(BatchGetProductsResponse { products: vec![product(vec![operation])] }))
    }
}

impl Codec for Raw {
    type Encode = Bytes;
    type Decode = ();
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Bytes;
    type Error = Status;

    fn encode(&mut self, bytes: Bytes, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        buffer.put(bytes);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = ();
    type Error = Status;

    fn decode(&mut self, _: &mut DecodeBuf<'_>) -> Result<Option<()>, Status> {
        Ok(Some(()))
    }
}
