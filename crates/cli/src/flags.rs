//! A job's settings as flags, made from their declarations.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, value_parser};
use mlwg_job::{Command, Declaration, Form, Front, Input, Job, Result, Settings, Value};

/// A setting as the user types it.
pub(crate) fn spelling(name: &str, value: Option<&str>) -> String {
    let flag = format!("--{}", name.replace('_', "-"));
    value.filter(|&value| value != "true").map_or(flag.clone(), |value| format!("{flag} {value}"))
}

/// Adds the inputs, the PSF and the settings of `command` to its `definition`.
pub(crate) fn add(definition: clap::Command, command: Command) -> clap::Command {
    let path = |name| Arg::new(name).required(true).value_parser(value_parser!(PathBuf));
    let inputs = path("inputs").value_name("INPUT").help_heading(None);
    let inputs = match command {
        Command::Simulate => inputs.help("The sharp image: PNG, JPEG, TIFF, FITS or .npy"),
        _ => inputs
            .num_args(1..)
            .action(ArgAction::Append)
            .help("The blurred image: PNG, JPEG, TIFF, FITS or .npy. Several give a folder each."),
    };
    let psf = path("psf").long("psf").value_name("PSF").help_heading("Blur").help(
        "The point spread function: an image file, a text matrix, or one of gaussian:sigma=2, \
         motion:length=17,angle=45, disk:radius=4, moffat:fwhm=3,beta=2.5, airy:fwhm=3; a width, \
         radius, length or angle may be auto, and is then fitted to the image; stars finds the \
         PSF in the image's stars or beads, and stars:degree=N sets how it may vary; shake finds \
         a camera's shake in the picture; widefield:na=1.4,wavelength=0.52 and confocal:… are a \
         microscope's optics; a volume takes those, a z-stack, gaussian:sigma=1.5,sigma_z=2 or beads",
    );
    definition.args([inputs, psf]).args(settings_of(command).map(flag))
}

/// The job that the flags of `command` ask for.
pub(crate) fn job(command: Command, given: &ArgMatches) -> Result<Job> {
    let raw = |name| given.get_raw(name).into_iter().flatten();
    let mut settings = Settings::new();
    for name in settings_of(command).map(|setting| setting.name) {
        if given.contains_id(name) {
            // A list may be given in several parts.
            let text: OsString = Vec::from_iter(raw(name)).join(",".as_ref());
            settings = settings.set(name, Value::Text(text))?;
        }
    }
    let psf = raw("psf").next().unwrap_or_default();
    Ok(Job::new(command, raw("inputs").map(Input::from), psf, settings))
}

fn settings_of(command: Command) -> impl Iterator<Item = &'static Declaration> {
    Settings::DECLARATIONS.iter().filter(move |setting| setting.serves(command))
}

fn flag(setting: &Declaration) -> Arg {
    let flag = Arg::new(setting.name)
        .long(setting.name.replace('_', "-"))
        .help(Front::new().spelling(spelling).spell(setting.help))
        .help_heading(setting.heading);
    let valued =
        || flag.clone().value_name(setting.placeholder).value_parser(value_parser!(OsString));
    match setting.form {
        Form::Switch => flag.action(ArgAction::SetTrue),
        Form::Choice(names) => valued().value_parser(names()).ignore_case(true),
        Form::List => valued().action(ArgAction::Append),
        Form::Image => valued().value_hint(clap::ValueHint::AnyPath),
        Form::Number | Form::NumberOrImage | Form::Text => valued().allow_hyphen_values(true),
        _ => valued(),
    }
}
