//! What a declaration of a setting makes, and how fronts set one by name.

use std::ffi::OsString;

use serde::{Deserialize, Serialize};
use serde_json::json;

use crate::error::ensure;
use crate::{Input, Result, Settings};

/// What a job is to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Command {
    /// Sample the posterior: the sharp image with its intervals.
    Deblur,
    /// Find the most probable image alone.
    Map,
    /// Blur a sharp image and add noise.
    Simulate,
}

/// What kind of value a setting takes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Form {
    /// It is on or off.
    Switch,
    /// A number, or perhaps a word such as `auto`.
    Number,
    /// One of the names that the function gives.
    Choice(fn() -> Vec<&'static str>),
    /// Items with commas between them.
    List,
    /// A file or an array.
    Image,
    /// A number, a file or an array.
    NumberOrImage,
    /// Other text.
    Text,
}

/// A value as a front has it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Value {
    /// As typed. A switch takes `true` or `false`.
    Text(OsString),
    /// An array in memory.
    Array(Input),
}

/// What a front needs to offer a setting.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Declaration {
    /// Its name, with underscores.
    pub name: &'static str,
    /// What it does, for [`Front::spell`](crate::Front::spell).
    pub help: &'static str,
    /// The heading under which it is listed.
    pub heading: &'static str,
    /// What stands for its value in that list.
    pub placeholder: &'static str,
    /// The kind of its value.
    pub form: Form,
    pub(super) commands: &'static [Command],
    /// The setting without which it means nothing, or an empty name.
    pub(super) needs: &'static str,
    /// Whether it becomes one of the pipeline's options, which a run stores itself.
    pub(crate) is_for_pipeline: bool,
}

impl Declaration {
    /// Whether `command` takes it.
    pub fn serves(&self, command: Command) -> bool {
        self.commands.contains(&command)
    }
}

impl Settings {
    /// Nothing is set, so all is chosen from the data.
    pub fn new() -> Self {
        Self::default()
    }

    /// The declaration of the setting of this name.
    pub fn declaration(name: &str) -> Option<&'static Declaration> {
        Self::DECLARATIONS.iter().find(|setting| setting.name == name)
    }

    /// Refuses a setting that would have no effect.
    pub(crate) fn check(&self, command: Command) -> Result<()> {
        let (given, defaults) = (json!(self), json!(Self::new()));
        let is_set = |name: &str| given[name] != defaults[name];
        for setting in Self::DECLARATIONS.iter().filter(|setting| is_set(setting.name)) {
            let Declaration { name, needs, .. } = setting;
            ensure!(setting.serves(command), "{} takes no `{name}`", json!(command));
            ensure!(needs.is_empty() || is_set(needs), "`{name}` needs `{needs}`");
        }
        Ok(())
    }
}

/// Makes [`Settings`] from lines of the form
/// `name "PLACEHOLDER" [needs other]: Type [= default] [=> setter of Options];`.
/// A setting without a default is an `Option`.
macro_rules! declare {
    (@type $type:ty) => { Option<$type> };
    (@type $type:ty = $default:expr) => { $type };
    (@first $first:expr $(, $rest:expr)*) => { $first };
    (@has) => { false };
    (@has $anything:expr) => { true };
    (@apply $options:ident, $value:expr, $type:ty) => {};
    (@apply $options:ident, $value:expr, $type:ty, $setter:expr) => {
        let (value, setter): (Option<$type>, fn(Options, $type) -> Options) = ($value, $setter);
        $options = value.into_iter().fold($options, setter);
    };
    ($($heading:literal for $commands:ident {$(
        $(#[doc = $help:literal])*
        $name:ident $placeholder:literal $(needs $needs:ident)?: $type:ty
            $(= $default:expr)? $(=> $setter:expr)?;
    )*})*) => {
        /// The choices of a job. Whatever is not set is chosen from the data.
        #[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
        #[serde(default)]
        pub struct Settings {
            $($(pub(crate) $name: declare!(@type $type $(= $default)?),)*)*
        }

        impl Default for Settings {
            fn default() -> Self {
                Self { $($($name: declare!(@first $($default,)? None),)*)* }
            }
        }

        impl Settings {
            /// Every setting.
            pub const DECLARATIONS: &[Declaration] = &[$($(Declaration {
                name: stringify!($name),
                help: concat!($($help),*).trim_ascii_start(),
                heading: $heading,
                placeholder: $placeholder,
                form: <$type as values::Setting>::FORM,
                commands: $commands,
                needs: concat!($(stringify!($needs))?),
                is_for_pipeline: declare!(@has $($setter)?),
            },)*)*];

            $($(
                $(#[doc = $help])*
                #[must_use]
                pub fn $name(self, $name: $type) -> Self {
                    Self { $name: $name.into(), ..self }
                }
            )*)*

            /// Sets the setting of this name.
            ///
            /// # Errors
            /// If there is none, or it takes no such value.
            pub fn set(self, name: &str, value: Value) -> $crate::Result<Self> {
                match name {
                    $($(stringify!($name) => Ok(self.$name(values::read(name, value)?)),)*)*
                    _ => $crate::error::refuse!("there is no setting {name}"),
                }
            }

            /// The pipeline's options, as far as they do not depend on a picture.
            pub(crate) fn options(&self) -> Options {
                let mut options = Options::new();
                $($(declare!(@apply options, self.$name.into(), $type $(, $setter)?);)*)*
                options
            }
        }
    };
}

pub(super) use declare;
