//! A program that uses every public item of the first release, so that a break fails to compile.
//!
//! Each crate has a module, in which each type has a function that is compiled and never run. It
//! names the type's traits, fields, variants and methods with their released types. Lines may be
//! added for a later release; none is changed or removed.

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

mod diagnostics;
mod formats;
mod json;
mod map;
mod pipeline;
mod posterior;
mod samplers;

/// The traits that the compiler gives to plain data, and that a new private field can take away.
#[allow(dead_code)]
trait Plain: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static> Plain for T {}
