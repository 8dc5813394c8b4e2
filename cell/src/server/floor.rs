//! The cell's service for its own floor.

use proto::v1::cell_service_server::CellService;
use proto::v1::{ListCommitmentsRequest, ListCommitmentsResponse};
use service::{Inbox, Page};
use tonic::{Request, Response, Status};

use super::driver::Input;

pub(super) struct Floor {
    pub inbox: Inbox<Input>,
}

#[tonic::async_trait]
impl CellService for Floor {
    async fn list_commitments(
        &self,
        request: Request<ListCommitmentsRequest>,
    ) -> Result<Response<ListCommitmentsResponse>, Status> {
        let ListCommitmentsRequest { page_size, page_token } = request.into_inner();
        let page = Page::new(page_size, &page_token)?;
        self.inbox.ask(|reply| Input::List(page, reply)).await.map(Response::new)
    }
}
