//! The peers: Python scripts under `benches/peers`, with their packages from PyPI.

use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};

use anyhow::{Context, Result, ensure};
use ndarray_npy::write_npy;
use serde_json::{Value, json};

use crate::workloads::Workload;

const PEERS_FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/peers");

/// An interpreter that has the peers' packages.
#[derive(Clone)]
pub(super) struct Python {
    program: PathBuf,
    xla_flags: &'static str,
}

impl Python {
    pub(super) fn install(work: &Path, say: &dyn Fn(&str)) -> Result<Self> {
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
        Ok(Self { program: python, xla_flags: "" })
    }

    /// The same, with JAX kept from any instructions beyond AVX2.
    pub(super) fn limited_to_avx2(&self) -> Self {
        Self { xla_flags: "--xla_cpu_max_isa=AVX2", ..self.clone() }
    }

    /// Starts a module on the files in `folder`, and waits for its greeting.
    pub(super) fn start(&self, module: &str, folder: &Path) -> Result<(Peer, Value)> {
        let mut command = Command::new(&self.program);
        command.env("XLA_FLAGS", self.xla_flags);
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
pub(super) struct Peer {
    child: Child,
    answers: BufReader<ChildStdout>,
}

impl Peer {
    pub(super) fn ask(&mut self, question: Value) -> Result<Value> {
        writeln!(self.child.stdin.as_mut().context("no pipe")?, "{question}")?;
        self.answer()
    }

    pub(super) fn number(&mut self, question: Value) -> Result<f64> {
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

/// Writes the posterior for `posterior.py`, with the values that it must reproduce.
pub(super) fn export(workload: &Workload, folder: &Path) -> Result<()> {
    let (posterior, draw) = (&workload.posterior, workload.draw.view());
    let (likelihood, prior) = (posterior.likelihood(), posterior.prior());
    let gradient = posterior.gradient(draw);
    for (name, array) in [
        ("data", likelihood.data()),
        ("psf", likelihood.psf().values()),
        ("draw", draw),
        ("gradient", gradient.view()),
    ] {
        write_npy(folder.join(format!("{name}.npy")), &array)?;
    }
    let numbers = json!({
        "noise_std": likelihood.noise_std(),
        "delta": prior.delta(),
        "epsilon": prior.epsilon(),
        "potential": posterior.potential(draw),
    });
    Ok(std::fs::write(folder.join("model.json"), numbers.to_string())?)
}
