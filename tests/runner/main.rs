//! Plays each file in `tests/scenarios` as a named test. `docs/scenarios.md` describes the files.

mod play;
mod script;

use std::{fs, path::Path, process::ExitCode};

use libtest_mimic::{Arguments, Trial};

fn main() -> ExitCode {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("scenarios");
    let mut paths: Vec<_> =
        fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "toml"));
    paths.sort();

    let mut trials =
        vec![Trial::test("a_misspelt_field_is_an_error", script::a_misspelt_field_is_an_error)];
    trials.extend(paths.into_iter().map(|path| {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        Trial::test(format!("scenario::{name}"), move || {
            let script = script::parse(&fs::read_to_string(&path)?);
            Ok(play::play(
                &name,
                &script.map_err(|error| format!("tests/scenarios/{name}.toml: {error}"))?,
            )?)
        })
    }));
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
