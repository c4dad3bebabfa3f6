use std::sync::atomic::{AtomicUsize, Ordering};

use mlwg_formats::{Selection, decode, decode_matrix};
use rand::prelude::*;

use crate::fixtures;

const FOLDERS: [&str; 7] = ["grey", "deep", "bits", "colour", "missing", "lossy", "stacks"];

#[test]
fn a_truncated_file_is_refused_or_still_gives_its_picture() {
    for path in FOLDERS.into_iter().filter(|&folder| folder != "stacks").flat_map(fixtures) {
        let bytes = std::fs::read(&path).unwrap();
        let values = |bytes| {
            decode(bytes, &Selection::default())
                .map(|image| format!("{:?}", image.channels().iter().flatten().collect::<Vec<_>>()))
        };
        let whole = values(&bytes).unwrap();
        for length in (0..bytes.len()).step_by(bytes.len() / 60 + 1) {
            assert!(
                values(&bytes[..length]).ok().is_none_or(|cut| cut == whole),
                "{path:?} at {length}"
            );
        }
    }
}

#[test]
fn a_mutated_file_never_panics() {
    // The reader would catch a decoder's panic, but its message would still reach the user.
    static PANICS: AtomicUsize = AtomicUsize::new(0);
    let (report, own) = (std::panic::take_hook(), std::thread::current().id());
    std::panic::set_hook(Box::new(move |about| {
        PANICS.fetch_add(usize::from(std::thread::current().id() == own), Ordering::Relaxed);
        report(about);
    }));

    let mut random = StdRng::seed_from_u64(1);
    let mut files: Vec<_> =
        FOLDERS.into_iter().flat_map(fixtures).map(|path| std::fs::read(path).unwrap()).collect();
    files.push(b"# a PSF\n[[1, 2.5e-3, \"3\"],\n [4, 5; 6]]".to_vec());
    let mut refused = 0;
    for (file, round) in files.iter().flat_map(|file| (0..150).map(move |round| (file, round))) {
        let mut bytes = file.clone();
        for _ in 0..1 + round % 4 {
            // Headers come first.
            let at = random
                .random_range(0..if round % 3 == 0 { bytes.len() } else { bytes.len().min(400) });
            bytes[at] =
                *[0, 255, b'9', bytes[at] ^ 1, random.random()].choose(&mut random).unwrap();
        }
        let selection = if round % 2 == 0 {
            Selection::default()
        } else {
            Selection::default().with_plane([0]).with_channel(0)
        };
        refused += usize::from(decode_matrix(&bytes, &selection).is_err());
    }
    assert_eq!(PANICS.load(Ordering::Relaxed), 0);
    assert!(refused > files.len());
}
