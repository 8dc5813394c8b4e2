//! Where the leader looks up the products of an order's lines.

use std::collections::BTreeSet;
use std::time::Duration;

use common::limits::check_catalogue;
use common::order::Line;
use common::{Catalogue, Product};
use proto::Wire;
use proto::v1::BatchGetProductsRequest;
use proto::v1::catalogue_service_client::CatalogueServiceClient;
use service::Address;
use tonic::Status;

use super::errors;

/// For all the calls of one order, so that even an ERP whose parts never end is given up on.
const ERP_TIMEOUT: Duration = Duration::from_secs(10);

/// The leader's own catalogue, for orders that bring none.
pub enum CatalogueSource {
    None,
    File(Catalogue),
    /// Asked anew for every order, so that a changed routing counts at once.
    Erp(Address),
}

impl CatalogueSource {
    /// A catalogue that has whatever the source knows of the products of `lines`, and of their parts.
    pub(super) async fn for_lines(&self, lines: &[Line]) -> Result<Catalogue, Status> {
        match self {
            Self::None => Err(errors::no_catalogue(
                "the order has lines, and there is no catalogue; send its products with it, \
                 or start the leader with --catalogue or --erp",
            )),
            Self::File(catalogue) => Ok(catalogue.clone()),
            Self::Erp(erp) => (tokio::time::timeout(ERP_TIMEOUT, fetch(erp, lines)).await)
                .unwrap_or_else(|_| Err(errors::unavailable("the ERP did not answer in time"))),
        }
    }
}

/// One call for each level of the bills of materials.
async fn fetch(erp: &Address, lines: &[Line]) -> Result<Catalogue, Status> {
    let failed = |cause: &str| errors::unavailable(&format!("the ERP gave no catalogue: {cause}"));
    let channel = erp.connect().await.map_err(|error| failed(&error.to_string()))?;
    let mut client = CatalogueServiceClient::new(channel).max_decoding_message_size(proto::LARGEST_MESSAGE);

    let mut catalogue = Catalogue::default();
    let mut wanted: BTreeSet<String> = lines.iter().map(|line| line.product.clone()).collect();
    let mut asked = wanted.clone();
    while !wanted.is_empty() {
        let request = BatchGetProductsRequest { ids: wanted.iter().cloned().collect() };
        let answer = client.batch_get_products(request).await.map_err(|status| failed(status.message()))?;
        let mut products = Vec::<Product>::from_wire(answer.into_inner().products)
            .map_err(|error| errors::no_catalogue(&format!("the ERP's {}", error.within("products"))))?;
        products.retain(|product| wanted.remove(&product.id));

        let parts = products.iter().flat_map(|product| &product.parts).map(|part| part.product.clone());
        wanted = parts.filter(|part| asked.insert(part.clone())).collect();
        catalogue.products.extend(products);
        check_catalogue(&catalogue).map_err(|excess| errors::no_catalogue(&format!("the ERP's catalogue {excess}")))?;
    }
    Ok(catalogue)
}
