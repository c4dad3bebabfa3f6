//! `cargo xtask reproduce` as a user runs it.

use std::fs;
use std::path::Path;
use std::process::Command;

const STUDIES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../experiments");
/// Never rewritten. A new format version adds its own.
const STORED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/v1");

const V1_STUDIES: &str =
    "epsilon,size,timing,house,delta,efficiency,calibration,smoothing,coupling,dominance";

fn command(folder: &Path, options: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    command
        .args(["reproduce", "--out", "out"])
        .args(options.split_whitespace())
        .current_dir(folder);
    command
}

/// Gives what it printed.
#[track_caller]
fn reproduce(folder: &Path, options: &str, code: i32) -> String {
    let output = command(folder, options).output().unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.status.code(), Some(code), "{said}");
    said
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join("out").join(name)).unwrap()
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

#[test]
fn smoke_runs_every_study_and_only_replaces_one() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    reproduce(folder, "--profile smoke", 0);
    let (readme, comparison) = (read(folder, "README.md"), read(folder, "comparison.csv"));
    for entry in Path::new(STUDIES).read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if let Some(study) = name.strip_suffix(".toml").filter(|&study| study != "published") {
            assert!(
                readme.contains(&format!("Study `{study}`"))
                    && read(folder, &format!("{study}.csv")).lines().count() > 1
            );
        }
    }
    for link in readme.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
        assert!(folder.join("out").join(link).exists(), "{link}");
    }
    assert!(comparison.starts_with(
        "study,case,sampler,quantity,paper,measured,verdict\nepsilon,1e-3,mlwg,step_size,"
    ));
    assert!(comparison.lines().skip(1).all(|line| line.ends_with("no verdict: stand-in image")));

    reproduce(folder, "--profile smoke --only house --threads 1", 0);
    assert_eq!(read(folder, "comparison.csv"), comparison);
    reproduce(folder, "--profile smoke --only house --seed 1", 0);
    let changed = read(folder, "comparison.csv");
    let mut differing =
        changed.lines().zip(comparison.lines()).filter(|(new, old)| new != old).peekable();
    assert!(differing.peek().is_some() && differing.all(|(new, _)| new.starts_with("house,")));
    assert_eq!(
        read(folder, "README.md").split("<!-- study: house").next(),
        readme.split("<!-- study: house").next()
    );
    assert!(reproduce(folder, "--only house", 2).contains("holds the profile smoke"));
}

#[test]
fn a_slip_in_a_study_file_is_named_and_nothing_is_written() {
    let folder = tempfile::tempdir().unwrap();
    let (folder, text) =
        (folder.path(), fs::read_to_string(Path::new(STUDIES).join("size.toml")).unwrap());
    for (right, wrong, cause) in [
        ("delta =", "detla =", "unknown field `detla`"),
        ("{ chains = 5,", "{ chians = 5,", "unknown field `chians`"),
        ("[quick.mala]", "[quik.mala]", "unknown field `quik`"),
        ("epsilon = 1e-5", "epsilon = 0,00001", "line 6"),
        ("epsilon = 1e-5", "epsilon = 0", "epsilon"),
        ("block = 64", "block = 16", "at least 17"),
        ("[128, 256, 384, 512]", "[128, 256]", "4 values for 2 cases"),
        ("384, 512]", "384, 600]", "not 600"),
        ("\"cameraman\"", "\"lena\"", "no image \"lena\""),
        ("format_version = 1", "format_version = 2", "upgrade"),
    ] {
        fs::write(folder.join("size.toml"), text.replacen(right, wrong, 1)).unwrap();
        let said = reproduce(folder, "--profile smoke --only size --studies .", 2);
        assert!(
            said.contains(cause) && said.contains("size.toml") && said.lines().count() == 1,
            "{said}"
        );
    }
    assert!(reproduce(folder, "--only sizes", 2).contains("choose from"));
    assert!(reproduce(folder, "--images .", 2).contains("SHA-256"));
    assert!(!folder.join("out").exists());

    fs::create_dir(folder.join("out")).unwrap();
    fs::write(folder.join("out/README.md"), "mine").unwrap();
    assert!(reproduce(folder, "--profile smoke", 2).contains("another --out"));
    assert_eq!(read(folder, "README.md"), "mine");
}

#[test]
fn version_1_opens_and_its_finished_rows_are_not_computed_again() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    copy(Path::new(STORED), folder);
    let options = "--profile paper --only house --studies .";
    let table = read(folder, "house.csv");
    fs::remove_file(folder.join("out/house.csv")).unwrap();
    assert!(reproduce(folder, options, 0).contains("0 tasks to do"));
    assert_eq!(read(folder, "house.csv"), table);
    assert!(
        reproduce(folder, &format!("{options} --seed 3"), 2).contains("seed was 0 and is now 3")
    );
}

#[test]
fn version_1_of_every_study_opens_with_its_records() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    copy(&Path::new(STORED).with_file_name("v1-all"), folder);
    assert!(
        reproduce(folder, &format!("--profile paper --studies . --only {V1_STUDIES}"), 0)
            .contains("0 tasks to do")
    );
    let readme = read(folder, "README.md");
    assert!(
        readme.matches("<!-- study: ").count() == 10 && !readme.contains("not run"),
        "{readme}"
    );
}

#[test]
fn killed_again_and_again_it_ends_with_the_same_numbers() {
    let [whole, killed] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let text = fs::read_to_string(Path::new(STORED).join("house.toml"))
        .unwrap()
        .replace("warmup = 50", "warmup = 60_000");
    for folder in [&whole, &killed] {
        fs::write(folder.path().join("house.toml"), &text).unwrap();
    }
    let (options, started) =
        ("--only house --studies . --checkpoint-every 0 --quiet", std::time::Instant::now());
    reproduce(whole.path(), options, 0);
    let length = started.elapsed();
    for share in [0.45, 0.3, 0.4] {
        let mut child = command(killed.path(), options).spawn().unwrap();
        std::thread::sleep(length.mul_f64(share));
        child.kill().unwrap();
        child.wait().unwrap();
    }
    reproduce(killed.path(), &format!("{options} --threads 3"), 0);
    assert_eq!(read(killed.path(), "comparison.csv"), read(whole.path(), "comparison.csv"));
}
