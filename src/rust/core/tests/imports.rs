//! Imports point one way: between the folders, between those of `regression`, and between any two files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

const SHARED: [&str; 5] = ["run", "numeric", "diagnostics", "kernel", "program"];
const SUBJECTS: [&str; 3] = ["classroom", "regression", "series"];
const LAYERS: [&str; 8] =
    ["terms", "likelihood", "prior", "target", "setup", "noncentred", "inference", "engine"];

type Module = Vec<String>;

/// The code of each module, without comments and tests.
fn read(folder: &Path, module: &Module, found: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let own =
            if name == "mod" || name == "lib" { module.clone() } else { [&module[..], &[name]].concat() };
        if path.is_dir() {
            read(&path, &own, found);
            continue;
        }
        let text = std::fs::read_to_string(path).unwrap();
        let lines = text.split("#[cfg(test)]\nmod tests").next().unwrap().lines();
        found.insert(own, lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join("\n"));
    }
}

/// Every path in `code`, with lists in braces spelt out.
fn paths(code: &str) -> Vec<Module> {
    let (mut found, mut prefixes) = (Vec::new(), vec![String::new()]);
    for piece in code.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_' && c != ':') {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        let path = prefixes.last().unwrap().clone() + word;
        if word.ends_with("::") && piece.ends_with('{') {
            prefixes.push(path);
            continue;
        }
        if !word.is_empty() && path.contains("::") {
            found.push(path.split("::").map(String::from).collect());
        }
        if piece.ends_with('}') && prefixes.len() > 1 {
            prefixes.pop();
        }
    }
    found
}

/// The module that defines what `path` names, as seen `from` another. Re-exports are followed.
fn definer(modules: &BTreeMap<Module, String>, from: &Module, path: &[String]) -> Module {
    let Some((first, rest)) = path.split_first() else { return from.clone() };
    let child = [&from[..], &path[..1]].concat();
    match first.as_str() {
        "crate" => definer(modules, &Vec::new(), rest),
        "super" => definer(modules, &from[..from.len() - 1].to_vec(), rest),
        _ if modules.contains_key(&child) => definer(modules, &child, rest),
        _ => {
            let exports = modules[from]
                .split("pub use ")
                .skip(1)
                .flat_map(|rest| paths(rest.split(';').next().unwrap()));
            let mut named = exports.filter(|export| export.last() == Some(first));
            named.next().map_or(from.clone(), |export| definer(modules, from, &export))
        }
    }
}

/// The modules whose definitions each one uses, other than by passing them on.
fn imports() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    let for_tests = |module: &Module| {
        let Some((name, parent)) = module.split_last() else { return false };
        ["", "pub "].iter().any(|open| modules[parent].contains(&format!("#[cfg(test)]\n{open}mod {name};")))
    };
    let used = |(module, code): (&Module, &String)| {
        let exported = paths(
            &code
                .split("pub use ")
                .skip(1)
                .map(|rest| rest.split(';').next().unwrap())
                .collect::<Vec<_>>()
                .join(";"),
        );
        let own: String =
            code.split(';').filter(|statement| !statement.contains("pub use ")).collect::<Vec<_>>().join(";");
        let words: BTreeSet<&str> = own.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let also_used = exported.into_iter().filter(|path| words.contains(path.last().unwrap().as_str()));
        let found = paths(&own).into_iter().chain(also_used).map(|path| definer(&modules, module, &path));
        (module.clone(), found.filter(|other| other != module).collect())
    };
    modules.iter().filter(|(module, _)| !for_tests(module)).map(used).collect()
}

/// The modules that are left when those that import none of the rest, or that none of them imports, are taken away.
fn in_circles(mut imports: BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    loop {
        let before = imports.clone();
        imports.retain(|module, used| {
            used.iter().any(|other| before.contains_key(other))
                && before.values().any(|used| used.contains(module))
        });
        if imports.len() == before.len() {
            return imports.keys().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut imports = imports();
    assert_eq!(in_circles(imports.clone()), Vec::<String>::new());
    let module = |name: &str| ["regression", "likelihood", name].map(String::from).to_vec();
    imports.get_mut(&module("count")).unwrap().insert(module("laplace"));
    assert_eq!(in_circles(imports).len(), 2);
}

#[test]
fn no_folder_imports_a_subject_or_a_later_folder() {
    let place = |list: &[&str], name: Option<&String>| {
        list.iter().position(|own| Some(*own) == name.map(String::as_str))
    };
    let mut checked = 0;
    for (module, used) in imports().into_iter().filter(|(module, _)| !module.is_empty()) {
        for other in used {
            let allowed = if module[0] == other[0] {
                module[0] != "regression" || place(&LAYERS, other.get(1)) <= place(&LAYERS, module.get(1))
            } else {
                let own = place(&SHARED, module.first()).unwrap_or(SHARED.len());
                place(&SUBJECTS, other.first()).is_none() && place(&SHARED, other.first()) < Some(own)
            };
            assert!(allowed, "{module:?} imports {other:?}");
            checked += 1;
        }
    }
    assert!(checked > 500, "{checked}");
}

#[test]
fn no_prior_sees_the_rows() {
    for (module, used) in
        imports().into_iter().filter(|(module, _)| module.get(1).is_some_and(|name| name == "prior"))
    {
        assert!(used.iter().all(|other| other[0] != "regression" || other[1] == "prior"), "{module:?}");
    }
}
