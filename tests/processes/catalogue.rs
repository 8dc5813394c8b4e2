//! Orders that come as lines, and the three places that their products can come from.

use proto::v1::catalogue_service_server::{CatalogueService, CatalogueServiceServer};
use proto::v1::{BatchGetProductsRequest, BatchGetProductsResponse, Part, Product};
use serde_json::{Value, json};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status};

use crate::api::milling;
use crate::rig::{Rig, START, column};

/// It knows carts, which are made of wheels, and it breaks down when asked for a lemon.
struct Erp;

#[tonic::async_trait]
impl CatalogueService for Erp {
    async fn batch_get_products(
        &self,
        request: Request<BatchGetProductsRequest>,
    ) -> Result<Response<BatchGetProductsResponse>, Status> {
        let ids = request.into_inner().ids;
        if ids.iter().any(|id| id == "lemon") {
            return Err(Status::internal("the database is down"));
        }
        let product =
            |id: &str, minutes| Product { id: id.into(), operations: vec![milling(minutes)], ..Product::default() };
        let parts = vec![Part { product: "wheel".into(), quantity: Some("4".into()) }];
        let known = [Product { max_lot: Some("2".into()), parts, ..product("cart", 10) }, product("wheel", 1)];
        let products = known.into_iter().filter(|product| ids.contains(&product.id)).collect();
        Ok(Response::new(BatchGetProductsResponse { products }))
    }
}

/// The same products as the ERP's.
fn catalogue() -> Value {
    json!([
        {"id": "cart", "max_lot": 2, "operations": [{"work": {"milling": 10}}], "parts": [{"product": "wheel", "quantity": 4}]},
        {"id": "wheel", "operations": [{"work": {"milling": 1}}]},
    ])
}

fn three(product: &str) -> Value {
    json!({"start": START, "lines": [{"id": "A", "product": product, "quantity": 3, "due": 900}]})
}

#[track_caller]
fn assert_three_carts(order: &Value) {
    assert_eq!(column(&order["jobs"], "id"), json!(["A/1/wheel", "A/1", "A/2/wheel", "A/2"]));
    assert_eq!(column(&order["jobs"], "price"), json!([8.0, 20.0, 4.0, 10.0]));
    assert_eq!((&order["state"], &order["price"]), (&json!("awarded"), &json!(42.0)));
    assert!(order["jobs"][0]["delivery"].as_str() <= order["jobs"][1]["start"].as_str());
}

#[tokio::test(flavor = "multi_thread")]
async fn lines_become_lots_and_parts_by_the_erps_catalogue() {
    let incoming = TcpIncoming::bind(([127, 0, 0, 1], 0).into()).unwrap();
    let erp = incoming.local_addr().unwrap();
    tokio::spawn(Server::builder().add_service(CatalogueServiceServer::new(Erp)).serve_with_incoming(incoming));
    let rig = Rig::new();
    let (leader, _cells) = rig.network(&format!("--erp {erp}"));

    let submit = |product| {
        rig.run(&format!("submit {} --wait --json --leader {}", rig.write("json", three(product)), leader.url))
    };
    submit("boat").fails(2, &["line \"A\"", "\"boat\" is not in the catalogue"]);
    submit("lemon").fails(1, &["ERP", "the database is down"]);
    assert_three_carts(&submit("cart").json());
}

#[test]
fn lines_become_lots_and_parts_by_the_leaders_file() {
    let rig = Rig::new();
    let (leader, _cells) =
        rig.network(&format!("--catalogue {}", rig.write("json", json!({"catalogue": catalogue()}))));
    assert_three_carts(&rig.ask(&leader, &format!("submit {} --wait", rig.write("json", three("cart")))));
}

#[test]
fn a_leader_with_no_catalogue_takes_only_lines_that_bring_their_own() {
    let rig = Rig::new();
    let (leader, _cells) = rig.network("");
    let mut order = three("cart");
    rig.run(&format!("submit {} --leader {}", rig.write("json", &order), leader.url))
        .fails(1, &["--catalogue or --erp"]);
    order["catalogue"] = catalogue();
    assert_three_carts(&rig.ask(&leader, &format!("submit {} --wait", rig.write("json", order))));
}
