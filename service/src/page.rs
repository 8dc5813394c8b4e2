//! Paged lists. A token is an offset, and a page stays well under gRPC's size limit.

use prost::Message;
use tonic::Status;
use tonic_types::{ErrorDetails, StatusExt};

const MOST_ITEMS: usize = 1000;
const MOST_BYTES: usize = 1 << 20;

/// The part of a list that a client asks for.
#[derive(Clone, Copy, Debug)]
pub struct Page {
    offset: usize,
    size: usize,
}

impl Page {
    pub const FIRST: Self = Self { offset: 0, size: MOST_ITEMS };

    /// # Errors
    ///
    /// INVALID_ARGUMENT for a negative size, or a token that is not ours.
    pub fn new(size: i32, token: &str) -> Result<Self, Status> {
        let invalid = |field: &str, fault: &str| {
            let details = ErrorDetails::with_bad_request_violation(field, fault);
            Status::with_error_details(tonic::Code::InvalidArgument, format!("{field} {fault}"), details)
        };
        let size = match usize::try_from(size) {
            Ok(0) => MOST_ITEMS,
            Ok(size) => size.min(MOST_ITEMS),
            Err(_) => return Err(invalid("page_size", "is negative; give 0 for the default")),
        };
        let offset = if token.is_empty() { Ok(0) } else { token.parse::<u32>() };
        let offset = offset.map_err(|_| invalid("page_token", "is unknown; pass on a next_page_token as it is"))?;
        Ok(Self { offset: offset as usize, size })
    }

    pub fn offset(self) -> usize {
        self.offset
    }

    /// The places that [`Page::fill`] may look at: the page's own, and one more to tell whether it is the last.
    pub fn reach(self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.size + 1
    }

    /// The page's items and the token of the next page. `rest` is the list from [`Page::offset`] on.
    pub fn fill<M: Message>(self, rest: impl Iterator<Item = M>) -> (Vec<M>, String) {
        let (mut items, mut bytes) = (Vec::new(), 0);
        for item in rest {
            if items.len() == self.size || bytes >= MOST_BYTES {
                let token = (self.offset + items.len()).to_string();
                return (items, token);
            }
            bytes += item.encoded_len();
            items.push(item);
        }
        (items, String::new())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_page_has_no_token_even_if_it_is_full() {
        assert_eq!(Page::new(2, "").unwrap().fill(1..=4_u32), (vec![1, 2], "2".to_owned()));
        assert_eq!(Page::new(2, "2").unwrap().fill(3..=4_u32), (vec![3, 4], String::new()));
    }

    #[test]
    fn large_items_make_a_short_page() {
        let (items, token) = Page::FIRST.fill(std::iter::repeat_n("x".repeat(MOST_BYTES / 2), 10));
        assert_eq!((items.len(), token.as_str()), (2, "2"));
    }
}
