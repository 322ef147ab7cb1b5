//! The `tamlink-lab` command, as a user runs it.

use std::{collections::BTreeMap, ffi::OsString, fs, io, path::Path, process::Command};

/// Every experiment of `all`, at about its smallest.
const TINY_RUNS: [&str; 9] = [
    "dynamics --sites 100 --runs 4",
    "load --sites 60 --thermal-sites 60 --runs 4",
    "phase --resolution 3",
    "reconstruct --sites 100 --loads 0.1",
    "channel --tokens 4 --steps 10",
    "correlation --mixtures 4",
    "masking --sentences 4 --pairs 10 --test-rows 20",
    "repeats --messages 2 --words 4",
    "baselines --messages 2 --words 1 --copies 2",
];

fn lab(arguments: &str, out: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tamlink-lab"));
    command.args(arguments.split_whitespace()).arg("--quick").arg("--out").arg(out);
    command
}

fn files(arguments: &str, threads: &str) -> BTreeMap<OsString, String> {
    let out = tempfile::tempdir().unwrap();
    let output = lab(arguments, out.path()).env("RAYON_NUM_THREADS", threads).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{arguments}: {output:?}");
    let entries = fs::read_dir(out.path()).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name(), fs::read_to_string(entry.path()).unwrap())).collect()
}

#[test]
fn a_seed_gives_the_same_files_on_any_number_of_threads() {
    for arguments in TINY_RUNS {
        let alone = files(arguments, "1");
        for kind in [".csv", ".svg", ".txt"] {
            assert!(alone.keys().any(|name| name.to_string_lossy().ends_with(kind)), "{arguments}");
        }
        assert!(
            alone.values().all(|text| !text.is_empty() && !text.contains("NaN")),
            "{arguments}"
        );
        assert!(alone == files(arguments, "3"), "{arguments}");
    }
}

#[test]
fn another_seed_gives_other_draws() {
    assert!(files("correlation --seed 1", "2") != files("correlation --seed 2", "2"));
}

#[test]
fn bad_input_gets_one_line_and_status_2() {
    let out = tempfile::tempdir().unwrap();
    let file = out.path().join("file");
    fs::write(&file, "").unwrap();
    for (arguments, out, remedy) in [
        ("dynamics --sites 5", out.path(), "from 20 to 4000"),
        ("dynamics --lambda -1", out.path(), "from 0 to 100"),
        ("load --loads 0.1,NaN", out.path(), "from 0.001 to 1"),
        ("channel --auto-order 3", out.path(), "an even number"),
        ("correlation --members 4", out.path(), "an odd number"),
        ("speed --flip 33", out.path(), "like 0.3 or 30%"),
        ("phase --seed x", out.path(), "a whole number"),
        ("chanel", out.path(), "'channel'"),
        ("", out.path(), "baselines"),
        ("all", &file, "choose another directory with --out"),
    ] {
        let output = lab(arguments, out).output().unwrap();
        let complaint = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(2), "{arguments}");
        assert!(complaint.contains(remedy) && complaint.lines().count() == 1, "{complaint}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let out = tempfile::tempdir().unwrap();
    for arguments in ["correlation", "--help"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let output = lab(arguments, out.path()).stdout(writer).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    }
}
