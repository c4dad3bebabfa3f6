//! The peers: Python scripts under `benches/peers`, with their packages from PyPI.

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

pub(crate) const PEERS_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");

/// An interpreter that has the peers' packages.
#[derive(Clone)]
pub(crate) struct Python {
    program: PathBuf,
    xla_flags: &'static str,
    /// A folder that holds our own package.
    packages: Option<PathBuf>,
}

impl Python {
    pub(crate) fn install(work: &Path, say: &dyn Fn(&str)) -> Result<Self> {
        let (folder, requirements) =
            (work.join("venv"), Path::new(PEERS_FOLDER).join("requirements.txt"));
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        say(&format!("installing the peers into {}", folder.display()));
        if !python.exists() {
            succeed(Command::new("python3").args(["-m", "venv"]).arg(&folder))?;
        }
        succeed(
            Command::new(&python).args(["-m", "pip", "install", "--quiet", "-r"]).arg(requirements),
        )?;
        Ok(Self { program: python, xla_flags: "", packages: None })
    }

    /// The same, with JAX kept from any instructions beyond AVX2.
    pub(crate) fn limited_to_avx2(&self) -> Self {
        Self { xla_flags: "--xla_cpu_max_isa=AVX2", ..self.clone() }
    }

    /// The same with the package `mlwg`, which it builds from the checkout and puts into the folder `packages`.
    pub(crate) fn with_mlwg(self, packages: &Path) -> Result<Self> {
        let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("");
        let mut build = Command::new(env!("CARGO"));
        succeed(
            build
                .args(["build", "--release", "--quiet", "--workspace", "--lib"])
                .current_dir(&checkout),
        )?;
        let package = packages.join("mlwg");
        std::fs::create_dir_all(&package)?;
        for file in checkout.join("python/mlwg").read_dir()? {
            let file = file?;
            if file.path().extension().is_some_and(|ending| ending == "py") {
                std::fs::copy(file.path(), package.join(file.file_name()))?;
            }
        }
        // Cargo puts the library beside this program.
        let library =
            std::env::current_exe()?.with_file_name(format!("{DLL_PREFIX}mlwg_native{DLL_SUFFIX}"));
        let module = if cfg!(windows) { "_native.pyd" } else { "_native.abi3.so" };
        std::fs::copy(&library, package.join(module))
            .with_context(|| library.display().to_string())?;
        Ok(Self { packages: Some(packages.to_owned()), ..self })
    }

    /// Starts a module on the files in `folder`, and waits for its greeting.
    pub(crate) fn start(&self, module: &str, folder: &Path) -> Result<(Peer, Value)> {
        let mut command = Command::new(&self.program);
        command
            .env("XLA_FLAGS", self.xla_flags)
            .envs(self.packages.iter().map(|folder| ("PYTHONPATH", folder)));
        command.arg(Path::new(PEERS_FOLDER).join("serve.py")).arg(module).arg(folder);
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let answers = BufReader::new(child.stdout.take().context("no pipe")?);
        let mut peer = Peer { child, answers };
        let greeting = peer.answer()?;
        Ok((peer, greeting))
    }
}

fn succeed(command: &mut Command) -> Result<()> {
    let status = command.status().with_context(|| format!("cannot run {command:?}"))?;
    ensure!(status.success(), "{command:?} failed");
    Ok(())
}

/// A script that answers each line of JSON with one, and is idle in between.
pub(crate) struct Peer {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    pub(crate) fn ask(&mut self, question: Value) -> Result<Value> {
        writeln!(self.child.stdin.as_mut().context("no pipe")?, "{question}")?;
        self.answer()
    }

    pub(crate) fn number(&mut self, question: Value) -> Result<f64> {
        self.ask(question)?.as_f64().context("the peer gave no number")
    }

    fn answer(&mut self) -> Result<Value> {
        let mut line = String::new();
        self.answers.read_line(&mut line)?;
        serde_json::from_str(&line).context("the peer failed, for the reason above")
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.child.wait().ok();
    }
}
