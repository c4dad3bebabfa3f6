//! A program that uses every public item that release 77a9744 has added to the first, so that a break
//! fails to compile. It has the form of the program in `tests/api`. No line is changed or removed.
//!
//! The two programs share no code, so that each stays as it was written.

// The signatures are written out in full on purpose.
#![allow(clippy::type_complexity)]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Compiles only if the type has these traits.
macro_rules! implements {
    ($type:ty: $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        check::<$type>();
    }};
}

/// Compiles only if a variant that cannot be built from outside has fields of these types.
macro_rules! variant {
    ($enum:ident::$variant:ident { $($field:ident: $type:ty),+ }) => {
        let _ = |it| {
            if let $enum::$variant { $($field),+, .. } = it {
                $(let _: $type = $field;)+
            }
        };
    };
}

mod formats;
mod pipeline;
mod posterior;
mod samplers;
mod survey;

/// The traits that the compiler gives to plain data, and that a new private field can take away.
#[allow(dead_code)]
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}
