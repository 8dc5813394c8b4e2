//! How a page is told that it cannot have what it asked for.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::Serialize;
use serde_json::json;
use tonic::{Code, Status};

/// A gRPC status as an HTTP answer, with the faults of a file if it has any.
#[derive(Debug)]
pub struct Refusal {
    pub status: Status,
    pub faults: Vec<Fault>,
}

/// Something that is wrong at one place in a file. Rows and columns count from 1.
#[derive(Debug, Default, Serialize)]
pub struct Fault {
    pub place: String,
    pub row: Option<usize>,
    pub column: Option<usize>,
    pub text: String,
}

impl From<Status> for Refusal {
    fn from(status: Status) -> Self {
        Self { status, faults: Vec::new() }
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let code = match self.status.code() {
            Code::InvalidArgument => StatusCode::BAD_REQUEST,
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::NotFound => StatusCode::NOT_FOUND,
            Code::AlreadyExists | Code::FailedPrecondition => StatusCode::CONFLICT,
            Code::OutOfRange => StatusCode::PAYLOAD_TOO_LARGE,
            Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
            Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        (code, Json(json!({"message": self.status.message(), "faults": self.faults}))).into_response()
    }
}
