//! The `mlwg` command: deblur an image and get an error bar on every pixel.

fn main() -> std::process::ExitCode {
    mlwg_cli::command::main(std::env::args_os()).into()
}
