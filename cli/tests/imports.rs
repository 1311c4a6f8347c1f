//! Holds the direction of imports between the top-level modules of the libraries.
//!
//! The compiler allows cycles within a crate, so this reads the source. It sees every path that starts with
//! `crate::` or climbs out of its module with `super::`, and follows the re-exports of `lib.rs`. It does not
//! see a call of a method that another module has added to a type. Unit tests may import anything.
#![allow(clippy::unwrap_used, reason = "a test's helpers may stop it")]

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use walkdir::WalkDir;

/// The modules of the codec, lowest first. Each may import only from the rows before its own.
const CODEC_LAYERS: &[&[&str]] = &[
    &["model"],
    &["clock"],
    &["code"],
    &["layout", "drive"],
    &["recover", "track", "definitions"],
    &["decode"],
    &["write", "verify", "learn"],
];

/// Names that belong to one line code or one layout. Outside `code/` and `layout/`, the codec asks an
/// `Encoding` or a `Layout` what it needs to know, so that a new one needs no edit there.
const PARTICULAR_NAMES: [&str; 5] = ["Fm", "Mfm", "clocked_bits", "Ibm", "Rx02"];

/// One source file, without its comments and unit tests.
struct SourceFile {
    /// Its path below `src`.
    path: String,
    /// The top-level module that it belongs to.
    module: String,
    /// How many modules below the crate's root it lies.
    depth: usize,
    code: String,
}

impl SourceFile {
    fn new(path: &str, text: &str) -> Self {
        let modules: Vec<&str> = path.trim_end_matches(".rs").trim_end_matches("/mod").split('/').collect();
        let before_tests = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lines: Vec<&str> = before_tests.lines().map(|line| line.split("//").next().unwrap()).collect();
        Self { path: path.into(), module: modules[0].into(), depth: modules.len(), code: lines.join("\n") }
    }

    /// The modules and re-exports that it names at the crate's root.
    fn names_from_root(&self) -> BTreeSet<&str> {
        let mut names = BTreeSet::new();
        for root in ["crate::".to_owned(), "super::".repeat(self.depth)] {
            for rest in self.code.split(&root).skip(1) {
                names.extend(first_names(rest));
            }
        }
        names
    }
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

/// The first name of the path at the start of `code`, or of each path in a group such as `{a::B, C}`.
fn first_names(code: &str) -> Vec<&str> {
    let Some(group) = code.strip_prefix('{') else { return words(code).take(1).collect() };
    let mut names = Vec::new();
    let mut start = 0;
    let mut nesting = 0;
    for (at, letter) in group.char_indices() {
        match letter {
            '{' => nesting += 1,
            '}' if nesting > 0 => nesting -= 1,
            ',' | '}' if nesting == 0 => {
                names.extend(words(&group[start..at]).next());
                if letter == '}' {
                    break;
                }
                start = at + 1;
            }
            _ => {}
        }
    }
    names
}

/// The source of one library.
struct Library {
    files: Vec<SourceFile>,
    /// For each name that `lib.rs` re-exports, the module that it comes from.
    reexports: BTreeMap<String, String>,
}

impl Library {
    fn read(folder: &str) -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(folder).join("src");
        let mut files = Vec::new();
        for entry in WalkDir::new(&source).sort_by_file_name() {
            let entry = entry.unwrap();
            let path = entry.path().strip_prefix(&source).unwrap().to_str().unwrap().replace('\\', "/");
            let is_unit_test = path.split(['/', '.']).any(|part| part == "tests");
            if path.ends_with(".rs") && !is_unit_test {
                let text = fs::read_to_string(entry.path()).unwrap().replace("\r\n", "\n");
                files.push(SourceFile::new(&path, &text));
            }
        }
        Self::new(files)
    }

    fn new(mut files: Vec<SourceFile>) -> Self {
        let root = files.remove(files.iter().position(|file| file.path == "lib.rs").unwrap());
        let mut reexports = BTreeMap::new();
        for statement in root.code.split(';') {
            let mut path = words(statement).skip_while(|word| *word != "use").skip(1);
            let Some(module) = path.next() else { continue };
            // The modules inside a path are skipped, since one of them may share a name with a top-level one.
            let items = path.filter(|word| word.starts_with(char::is_uppercase));
            reexports.extend(items.map(|item| (item.to_owned(), module.to_owned())));
        }
        Self { files, reexports }
    }

    /// A line for each import from one module into another, if `is_forbidden(importer, imported)`.
    fn imports_where(&self, is_forbidden: impl Fn(&str, &str) -> bool) -> Vec<String> {
        let mut found = Vec::new();
        for file in &self.files {
            for name in file.names_from_root() {
                let imported = self.reexports.get(name).map_or(name, String::as_str);
                if imported != file.module && is_forbidden(&file.module, imported) {
                    found.push(format!("{} imports {name} from {imported}", file.path));
                }
            }
        }
        found
    }
}

#[test]
fn the_modules_of_the_codec_import_only_from_those_below() {
    let layer = |module: &str| {
        let layer = CODEC_LAYERS.iter().position(|row| row.contains(&module));
        assert!(layer.is_some(), "`{module}` needs a place in CODEC_LAYERS");
        layer
    };
    let upward =
        Library::read("codec").imports_where(|importer, imported| layer(imported) >= layer(importer));
    assert!(upward.is_empty(), "{upward:#?}");
}

#[test]
fn the_codec_names_a_line_code_or_a_layout_only_where_they_are_defined() {
    let mut found = Vec::new();
    for file in Library::read("codec").files {
        if ["code", "layout"].contains(&file.module.as_str()) || file.path == "model/encoding.rs" {
            continue;
        }
        let names = words(&file.code).filter(|word| PARTICULAR_NAMES.contains(word));
        found.extend(names.map(|name| format!("{} names {name}", file.path)));
    }
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn a_container_imports_neither_the_reader_nor_the_writer() {
    let formats = Library::read("formats");
    for module in ["container", "read", "write"] {
        assert!(formats.files.iter().any(|file| file.module == module), "there is no module `{module}`");
    }
    let found = formats
        .imports_where(|importer, imported| importer == "container" && ["read", "write"].contains(&imported));
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn an_import_is_seen_in_every_form() {
    let importer = "
        use crate::{Track, low::{Flux, Other}};
        use super::sibling::Thing;
        use super::super::far::Thing;
        // This only mentions crate::comment.
        pub(crate) fn call() { crate::inline::call() }\n#[cfg(test)]\nmod tests { use crate::tested; }";
    let library = Library::new(vec![
        SourceFile::new("lib.rs", "mod high;\npub use high::inner::{Track, Unplaced};"),
        SourceFile::new("low/file.rs", importer),
    ]);
    assert_eq!(
        library.imports_where(|_, _| true),
        [
            "low/file.rs imports Track from high",
            "low/file.rs imports far from far",
            "low/file.rs imports inline from inline",
        ]
    );
}
