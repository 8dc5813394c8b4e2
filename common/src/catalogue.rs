//! The catalogue: how each product is made, and of what.

use serde::{Deserialize, Serialize};

use crate::{Decimal, Operation};

/// The products that can be ordered by name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Catalogue {
    pub products: Vec<Product>,
}

/// A routing, and the parts that must be there before it begins.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Product {
    pub id: String,
    pub operations: Vec<Operation>,
    pub family: Option<String>,
    /// A larger quantity is split into lots, which may go to different cells.
    pub max_lot: Option<Decimal>,
    pub parts: Vec<Part>,
}

/// Another product, and how many of it go into one piece.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Part {
    pub product: String,
    pub quantity: Decimal,
}
