//! The leaderboard without its peers, and the tasks that take a folder of photographs.

use std::path::Path;
use std::process::Command;

/// Whether it has succeeded, and all that it has printed.
fn xtask(folder: &Path, line: &str) -> (bool, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_xtask"))
        .args(line.split(' '))
        .current_dir(folder)
        .output()
        .unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[track_caller]
fn assert_refused(folder: &Path, line: &str, cause: &str) {
    let (has_succeeded, said) = xtask(folder, line);
    assert!(!has_succeeded && said.contains(cause), "{said}");
}

#[test]
fn the_leaderboard_scores_our_samplers_and_says_which_cannot_run() {
    let folder = tempfile::tempdir().unwrap();
    let line = "leaderboard --only small,counts --samplers hmc,mala --seconds 0.1 --out";
    let (has_succeeded, said) = xtask(folder.path(), &format!("{line} board"));
    assert!(has_succeeded, "{said}");
    let scores = std::fs::read_to_string(folder.path().join("board/scores.csv")).unwrap();
    let cannot_run =
        Vec::from_iter(scores.lines().skip(1).map(|row| row.contains("it cannot run")));
    assert_eq!(cannot_run, [false, false, false, true], "{scores}");
    assert!(folder.path().join("board/mean-error.png").exists());

    std::fs::write(folder.path().join("README.md"), "mine").unwrap();
    assert_refused(folder.path(), &format!("{line} ."), "would replace");
    assert_refused(
        folder.path(),
        "leaderboard --samplers gibbs",
        "choose from hmc, mlwg, mala, blackjax_hmc",
    );
    assert_refused(folder.path(), "leaderboard --seconds 0", "above 0");
}

#[test]
fn a_folder_of_photographs_serves_the_studies_and_the_fit() {
    let folder = tempfile::tempdir().unwrap();
    let (here, photos) = (folder.path(), folder.path().join("photos"));
    std::fs::create_dir(&photos).unwrap();
    let study = "reproduce --profile smoke --photos photos --out out";
    assert_refused(here, study, "but holds 0");
    std::fs::write(
        photos.join("my [cat].PNG"),
        include_bytes!("../../experiments/images/colour/chelsea.png"),
    )
    .unwrap();
    std::fs::write(photos.join("._my [cat].PNG"), "a Mac's notes").unwrap();
    assert_refused(here, &format!("{study} --only house"), "for --photos");
    let (has_succeeded, said) = xtask(here, &format!("{study} --only priors,robustness"));
    assert!(has_succeeded, "{said}");
    assert!(
        std::fs::read_to_string(here.join("out/priors.csv")).unwrap().contains("\nphoto-my--cat-,")
    );
    assert!(
        here.join("out/priors-means.local.png").exists()
            && !here.join("out/priors-means.png").exists()
    );

    let loss = |setting: &str| -> f64 {
        let said = xtask(here, &format!("fit-steering --photos photos {setting}")).1;
        said.split_once("loss ")
            .and_then(|(_, rest)| rest.split(',').next()?.parse().ok())
            .expect(&said)
    };
    assert!(loss("texture.strength=1") < loss("texture.strength=100"));
    assert_refused(here, "fit-steering --photos photos texture", "there is no constant");
}
