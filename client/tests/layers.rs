//! Imports point down: among the children of any module, none leads back to itself.

use std::{collections::BTreeSet, fs, path::Path};

type Module = Vec<String>;

/// Every module with a file of its own, with its code but for comments and tests.
fn modules(folder: &Path, parent: &Module, found: &mut Vec<(Module, String)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let module = [&parent[..], &[path.file_stem().unwrap().to_string_lossy().into()]].concat();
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
            name => path.push(name.to_owned()),
        }
        *text = &text[end..];
        match text.strip_prefix("::") {
            Some(rest) => *text = rest,
            None => return found.push(path),
        }
    }
}

#[test]
fn no_module_imports_one_that_imports_it() {
    let mut files = Vec::new();
    modules(Path::new("src"), &Vec::new(), &mut files);
    let mut imports = BTreeSet::new();
    for (module, code) in &files {
        for (start, _) in code.match_indices(" crate::").chain(code.match_indices(" super::")) {
            let mut targets = Vec::new();
            paths(module.clone(), &mut &code[start + 1..], &mut targets);
            for target in targets {
                // Where the two paths part, they name siblings.
                if let Some(fork) = module.iter().zip(&target).position(|(own, other)| own != other)
                {
                    imports.insert((module[..=fork].join("::"), target[..=fork].join("::")));
                }
            }
        }
    }
    assert!(imports.contains(&("room".into(), "relay".into())), "no import was understood");
    for face in ["chat", "conversation", "pairing"] {
        for kind in ["relay", "room", "key_file", "room_file"] {
            assert!(!imports.contains(&(face.into(), kind.into())), "{face} knows {kind}");
        }
    }

    // Peel off the top and bottom layers. What cannot be peeled is a circle.
    loop {
        let before = imports.clone();
        imports.retain(|(from, to)| {
            before.iter().any(|(_, other)| other == from)
                && before.iter().any(|(other, _)| other == to)
        });
        if imports == before {
            break;
        }
    }
    assert!(imports.is_empty(), "these imports go round: {imports:?}");
}
