//! Imports point down: in every crate, among the children of any module, none leads back to itself.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

type Module = Vec<String>;

/// Every module with a file of its own, with its code but for comments and tests.
fn modules(folder: &Path, parent: &Module, found: &mut Vec<(Module, String)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let module = match &*path.file_stem().unwrap().to_string_lossy() {
            "tests" => continue,
            "lib" | "main" => parent.clone(),
            name => [&parent[..], &[name.to_owned()]].concat(),
        };
        if path.is_dir() {
            modules(&path, &module, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(path).unwrap();
            let lines = text.lines().take_while(|line| *line != "mod tests {");
            let code: Vec<&str> = lines.filter(|line| !line.trim().starts_with("//")).collect();
            found.push((module, code.join(" ")));
        }
    }
}

/// The paths at the start of `text`, such as the three of `super::{a, b::{c, d}}`.
fn paths(mut path: Module, text: &mut &str, found: &mut Vec<Module>) {
    loop {
        if let Some(group) = text.strip_prefix('{') {
            *text = group;
            while !text.starts_with('}') {
                *text = text.trim_start_matches([',', ' ']);
                paths(path.clone(), text, found);
                *text = &text[text.find([',', '}']).unwrap()..];
            }
            *text = &text[1..];
            return;
        }
        let end = text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len());
        match &text[..end] {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" | "" => {}
            name => path.push(name.to_owned()),
        }
        *text = &text[end..];
        match text.strip_prefix("::") {
            Some(rest) => *text = rest,
            None => return found.push(path),
        }
    }
}

/// Which modules of a crate import which of their siblings, also by way of a parent's `use`.
fn imports(source: &Path) -> BTreeSet<(String, String)> {
    let (mut files, mut uses) = (Vec::new(), Vec::new());
    modules(source, &Vec::new(), &mut files);
    for (module, code) in &files {
        let children =
            files.iter().filter_map(|(it, _)| it.split_last().filter(|it| it.1 == module));
        let starts = children.map(|(child, _)| format!("use {child}::"));
        for start in starts.chain([" crate::", " super::", " self::"].map(String::from)) {
            for (at, _) in code.match_indices(&start) {
                let (mut text, mut targets) =
                    (&code[at + start.find(' ').unwrap() + 1..], Vec::new());
                paths(module.clone(), &mut text, &mut targets);
                uses.extend(targets.into_iter().map(|target| (module, target)));
            }
        }
    }
    let is_below = |(module, target): &&(&Module, Module)| {
        target.len() > module.len() + 1 && target.starts_with(module)
    };
    let alias = |(module, target): &(&Module, Module)| {
        ([module, &target[target.len() - 1..]].concat(), target.clone())
    };
    let aliases: BTreeMap<Module, Module> = uses.iter().filter(is_below).map(alias).collect();
    let siblings = |(module, target): &(&Module, Module)| {
        let target =
            (1..=target.len()).find_map(|end| aliases.get(&target[..end])).unwrap_or(target);
        // Where the two paths part, they name siblings.
        let fork = module.iter().zip(target).position(|(own, other)| own != other)?;
        Some((module[..=fork].join("::"), target[..=fork].join("::")))
    };
    uses.iter().filter_map(siblings).collect()
}

#[test]
fn the_faces_of_a_conversation_know_no_kind_of_room_or_link() {
    let imports = imports(Path::new("../client/src"));
    assert!(imports.contains(&("room".into(), "relay".into())), "no import was understood");
    for face in ["chat", "conversation", "pairing"] {
        for kind in ["air", "relay", "room", "key_file", "room_file"] {
            assert!(!imports.contains(&(face.into(), kind.into())), "{face} knows {kind}");
        }
    }
}

#[test]
fn no_module_imports_one_that_imports_it() {
    let core = imports(Path::new("../shared/src"));
    assert!(core.contains(&("inbox".into(), "reading".into())), "no re-export was understood");
    let sources = fs::read_dir("..").unwrap().map(|entry| entry.unwrap().path().join("src"));
    let found = sources.filter(|source| source.is_dir()).map(|it| (circles(imports(&it)), it));
    let found = Vec::from_iter(found.filter(|(circles, _)| !circles.is_empty()));
    assert!(found.is_empty(), "these imports go round: {found:?}");
}

fn circles(mut imports: BTreeSet<(String, String)>) -> BTreeSet<(String, String)> {
    // Peel off the top and bottom layers. What cannot be peeled is a circle.
    loop {
        let before = imports.clone();
        imports.retain(|(from, to)| {
            before.iter().any(|(_, other)| other == from)
                && before.iter().any(|(other, _)| other == to)
        });
        if imports == before {
            return imports;
        }
    }
}
