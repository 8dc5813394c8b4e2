//! The conversion between a value and its form on the wire, and the macros that derive it from a list of fields.

use std::sync::Arc;

/// A value that travels as a `W`.
pub trait Wire<W>: Sized {
    fn to_wire(&self) -> W;

    /// # Errors
    ///
    /// The first field that is missing, or that holds what the value cannot.
    fn from_wire(wire: W) -> Result<Self, FieldError>;
}

/// Why a message was refused.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} {fault}")]
pub struct FieldError {
    /// The path to the field, such as `operations[2].wait`.
    pub field: String,
    /// What is wrong with it, and the remedy.
    pub fault: String,
}

impl FieldError {
    pub fn new(field: impl Into<String>, fault: impl Into<String>) -> Self {
        Self { field: field.into(), fault: fault.into() }
    }

    /// A fault of the value itself. Whatever holds the value adds the path.
    pub(crate) fn here(fault: impl Into<String>) -> Self {
        Self::new("", fault)
    }

    pub(crate) fn missing() -> Self {
        Self::here("is missing; give it a value")
    }

    /// The same error, as seen from the message that has it in the field `parent`.
    pub fn within(self, parent: &str) -> Self {
        let dot = if self.field.is_empty() || self.field.starts_with('[') { "" } else { "." };
        Self::new(format!("{parent}{dot}{}", self.field), self.fault)
    }
}

impl<T: Wire<W>, W> Wire<Option<W>> for Option<T> {
    fn to_wire(&self) -> Option<W> {
        self.as_ref().map(T::to_wire)
    }

    fn from_wire(wire: Option<W>) -> Result<Self, FieldError> {
        wire.map(T::from_wire).transpose()
    }
}

impl<T: Wire<W>, W> Wire<Vec<W>> for Vec<T> {
    fn to_wire(&self) -> Vec<W> {
        self.iter().map(T::to_wire).collect()
    }

    fn from_wire(wire: Vec<W>) -> Result<Self, FieldError> {
        let item = |(index, item)| T::from_wire(item).map_err(|error| error.within(&format!("[{index}]")));
        wire.into_iter().enumerate().map(item).collect()
    }
}

impl<T: Wire<W>, W> Wire<Vec<W>> for Arc<[T]> {
    fn to_wire(&self) -> Vec<W> {
        self.iter().map(T::to_wire).collect()
    }

    fn from_wire(wire: Vec<W>) -> Result<Self, FieldError> {
        Vec::from_wire(wire).map(Self::from)
    }
}

/// Reads one field of a message, and names it in the error.
pub(crate) fn field<T: Wire<W>, W>(name: &str, wire: W) -> Result<T, FieldError> {
    T::from_wire(wire).map_err(|error| error.within(name))
}

/// Protobuf lets any message be absent. This refuses that where the value is not an `Option`.
macro_rules! required {
    ($value:ty, $wire:ty) => {
        impl $crate::Wire<Option<$wire>> for $value {
            fn to_wire(&self) -> Option<$wire> {
                Some($crate::Wire::<$wire>::to_wire(self))
            }

            fn from_wire(wire: Option<$wire>) -> Result<Self, $crate::FieldError> {
                $crate::Wire::<$wire>::from_wire(wire.ok_or_else($crate::FieldError::missing)?)
            }
        }
    };
}

/// Pairs structs with messages, field by field. `price as price_millionths` pairs fields whose names differ, and
/// `if check` names a function that may still refuse what has been read.
macro_rules! messages {
    ($($value:ty => $wire:ty { $($field:ident $(as $renamed:ident)?),* $(,)? } $(if $check:ident)?)*) => {$(
        $crate::wire::messages!(@paired $value, $wire, ($($check)?), $([$field $($renamed)? $field])*);
        $crate::wire::required!($value, $wire);
    )*};
    (@paired $value:ty, $wire:ty, ($($check:ident)?), $([$field:ident $on_wire:ident $($unused:ident)?])*) => {
        impl $crate::Wire<$wire> for $value {
            fn to_wire(&self) -> $wire {
                type Message = $wire;
                Message { $($on_wire: $crate::Wire::to_wire(&self.$field)),* }
            }

            fn from_wire(wire: $wire) -> Result<Self, $crate::FieldError> {
                let value = Self { $($field: $crate::wire::field(stringify!($on_wire), wire.$on_wire)?),* };
                $($check(&value)?;)?
                Ok(value)
            }
        }
    };
}

/// Pairs an enum with a `oneof`: first the variants with fields, each with its message, then those that wrap a struct.
macro_rules! oneof {
    ($value:ty => $wire:ty {
        $($variant:ident => $($message:ident)::+ { $($field:ident),* })*
    } $(wrapping { $($wrapper:ident),* })?) => {
        impl $crate::Wire<$wire> for $value {
            fn to_wire(&self) -> $wire {
                match self {
                    $(Self::$variant { $($field),* } => {
                        <$wire>::$variant($($message)::+ { $($field: $crate::Wire::to_wire($field)),* })
                    })*
                    $($(Self::$wrapper(inner) => <$wire>::$wrapper($crate::Wire::to_wire(inner)),)*)?
                }
            }

            fn from_wire(wire: $wire) -> Result<Self, $crate::FieldError> {
                type Kind = $wire;
                Ok(match wire {
                    $(Kind::$variant($($message)::+ { $($field),* }) => {
                        Self::$variant { $($field: $crate::wire::field(stringify!($field), $field)?),* }
                    })*
                    $($(Kind::$wrapper(inner) => Self::$wrapper($crate::Wire::from_wire(inner)?),)*)?
                })
            }
        }
        $crate::wire::required!($value, $wire);
    };
}

/// Pairs enums with protobuf's, whose variants have the same names and travel as numbers.
macro_rules! enums {
    ($($value:ty => $wire:ty { $($variant:ident),* })*) => {$(
        impl $crate::Wire<i32> for $value {
            fn to_wire(&self) -> i32 {
                match self {
                    $(Self::$variant => <$wire>::$variant.into(),)*
                }
            }

            fn from_wire(number: i32) -> Result<Self, $crate::FieldError> {
                match <$wire>::try_from(number) {
                    $(Ok(<$wire>::$variant) => Ok(Self::$variant),)*
                    _ => {
                        let known = [$(<$wire>::$variant.as_str_name()),*].join(", ");
                        Err($crate::FieldError::here(format!("is {number}; use one of {known}")))
                    }
                }
            }
        }
    )*};
}

pub(crate) use {enums, messages, oneof, required};
