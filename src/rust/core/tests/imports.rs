//! Imports point one way: from the subjects to the shared rooms, and down the list of those.

use std::path::Path;

const SHARED: [&str; 4] = ["run", "numeric", "diagnostics", "kernel"];
const SUBJECTS: [&str; 3] = ["classroom", "regression", "series"];

/// The code of every file in a folder, without its tests.
fn code_in(folder: &Path) -> String {
    let read = |path: &Path| match std::fs::read_to_string(path) {
        Ok(text) => text.split("#[cfg(test)]\nmod tests").next().unwrap().to_owned(),
        Err(_) => code_in(path),
    };
    std::fs::read_dir(folder).unwrap().map(|entry| read(&entry.unwrap().path())).collect()
}

#[test]
fn no_room_imports_a_subject_or_a_later_room() {
    for (k, room) in SHARED.iter().chain(&SUBJECTS).enumerate() {
        let code = code_in(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src").join(room));
        assert!(code.contains("fn "));
        for other in SHARED.iter().skip(k + 1).chain(&SUBJECTS).filter(|other| *other != room) {
            assert!(!code.contains(&format!("crate::{other}")), "{room} imports {other}");
        }
    }
}
