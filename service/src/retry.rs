//! How a refusal tells its caller that nothing was stored, and when to try again.

use std::time::Duration;

use tonic_types::ErrorDetails;

const RETRY_AFTER: Duration = Duration::from_secs(1);

/// The details of a refusal after which the call is safe to repeat.
pub fn retry_soon() -> ErrorDetails {
    ErrorDetails::with_retry_info(Some(RETRY_AFTER))
}
