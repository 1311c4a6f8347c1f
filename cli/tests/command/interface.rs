//! Snapshots of all that programs rely on. A line that goes from one of these is a break.

use std::collections::BTreeSet;
use std::path::Path;

use quote::ToTokens;
use serde_json::Value;
use syn::{Attribute, Fields, ImplItem, Item, Visibility};

use crate::{Bench, repository};

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn tokens(item: &impl ToTokens) -> String {
    item.to_token_stream().to_string()
}

/// The attributes that are part of a type's contract.
fn contract(attributes: &[Attribute]) -> String {
    attributes
        .iter()
        .filter(|attribute| ["derive", "non_exhaustive"].iter().any(|name| attribute.path().is_ident(name)))
        .map(tokens)
        .collect()
}

fn fields(fields: &Fields, all: bool) -> Vec<String> {
    fields
        .iter()
        .filter(|field| all || is_public(&field.vis))
        .map(|field| format!("{}: {}", tokens(&field.ident), tokens(&field.ty)))
        .collect()
}

/// Every `pub` item under `folder`. The lint `unreachable_pub` makes sure that each is exported.
fn public_items(folder: &Path) -> String {
    let (mut lines, mut impls) = (BTreeSet::new(), Vec::new());
    for file in walkdir::WalkDir::new(folder)
        .into_iter()
        .flatten()
        .filter(|entry| entry.path().extension().is_some_and(|extension| extension == "rs"))
    {
        for item in syn::parse_file(&std::fs::read_to_string(file.path()).unwrap()).unwrap().items {
            match item {
                Item::Use(item) if is_public(&item.vis) => {
                    _ = lines.insert(format!("use {}", tokens(&item.tree)))
                }
                Item::Mod(item) if is_public(&item.vis) => _ = lines.insert(format!("mod {}", item.ident)),
                Item::Type(item) if is_public(&item.vis) => {
                    _ = lines.insert(format!("type {} = {}", item.ident, tokens(&item.ty)))
                }
                Item::Struct(item) if is_public(&item.vis) => {
                    lines.insert(format!("{} struct {}", item.ident, contract(&item.attrs)));
                    lines.extend(
                        fields(&item.fields, false).iter().map(|field| format!("{} . {field}", item.ident)),
                    );
                }
                Item::Enum(item) if is_public(&item.vis) => {
                    lines.insert(format!("{} enum {}", item.ident, contract(&item.attrs)));
                    lines.extend(item.variants.iter().map(|variant| {
                        format!(
                            "{} :: {} {}",
                            item.ident,
                            variant.ident,
                            fields(&variant.fields, true).concat()
                        )
                    }));
                }
                Item::Trait(item) if is_public(&item.vis) => {
                    let methods = item.items.iter().filter_map(|method| {
                        if let syn::TraitItem::Fn(method) = method { Some(method) } else { None }
                    });
                    lines.extend(methods.map(|method| {
                        format!(
                            "{} trait {} {}",
                            item.ident,
                            tokens(&method.sig),
                            if method.default.is_some() { "{ .. }" } else { ";" }
                        )
                    }));
                }
                Item::Fn(item) if is_public(&item.vis) => _ = lines.insert(tokens(&item.sig)),
                Item::Impl(syn::ItemImpl { trait_: Some((.., path, _)), self_ty, .. }) => {
                    impls.push((tokens(&self_ty), tokens(&path)))
                }
                Item::Impl(item) => lines.extend(item.items.iter().filter_map(|member| match member {
                    ImplItem::Fn(method) if is_public(&method.vis) => {
                        Some(format!("{} :: {}", tokens(&item.self_ty), tokens(&method.sig)))
                    }
                    ImplItem::Const(constant) if is_public(&constant.vis) => {
                        Some(format!("{} :: const {}", tokens(&item.self_ty), constant.ident))
                    }
                    _ => None,
                })),
                // The tables of rules, figures and losses: each row starts with a variant and its name.
                Item::Macro(item) if item.ident.is_none() && !item.mac.path.is_ident("proptest") => {
                    let words: Vec<String> =
                        item.mac.tokens.into_iter().map(|token| token.to_string()).collect();
                    lines.extend(words.split(|word| word == ",").filter_map(|row| {
                        Some(format!("{}! {}", tokens(&item.mac.path), row.get(..2)?.join(" ")))
                    }));
                }
                _ => {}
            }
        }
    }
    impls.retain(|(name, _)| lines.iter().any(|line| line.starts_with(&format!("{name} "))));
    lines.extend(impls.iter().map(|(name, path)| format!("{name} impl {path}")));
    lines.into_iter().map(|line| line.trim_end().to_owned() + "\n").collect()
}

#[test]
fn library() {
    insta::assert_snapshot!("codec", public_items(&repository().join("codec/src")));
    insta::assert_snapshot!("formats", public_items(&repository().join("formats/src")));
    insta::assert_snapshot!("report", public_items(&repository().join("report/src")));
}

#[test]
fn command_line() {
    let commands = [
        "",
        "convert",
        "info",
        "verify",
        "merge",
        "diff",
        "dump",
        "plot",
        "report",
        "batch",
        "formats",
        "drives",
        "completions",
    ];
    let help: String =
        commands.iter().map(|command| Bench::new().run(format!("{command} -h").trim()).out).collect();
    insta::assert_snapshot!(help.replace(".exe", ""));
}

#[test]
fn names() {
    let listed = Bench::new().run("formats --json").json();
    let names = |key: &str| {
        listed[key]
            .as_array()
            .unwrap()
            .iter()
            .map(|entry| format!("{key} {} {}\n", entry["name"], entry["geometry"]["raw_bytes"]))
            .collect::<String>()
    };
    insta::assert_snapshot!(names("formats") + &names("containers"));
}

fn keys(path: &str, value: &Value, found: &mut BTreeSet<String>) {
    match value {
        Value::Object(map) if !path.ends_with("figures") && !path.ends_with("manifest.losses") => {
            map.iter().for_each(|(key, value)| keys(&format!("{path}.{key}"), value, found))
        }
        Value::Array(items) if items.iter().any(Value::is_object) => {
            items.iter().for_each(|item| keys(&format!("{path}[]"), item, found))
        }
        _ => _ = found.insert(path.to_owned()),
    }
}

#[test]
fn json_keys_are_kept_and_documented() {
    let (bench, mut found) = (Bench::worn(), BTreeSet::new());
    for command in [
        "info worn.scp",
        "convert worn.scp worn.img",
        "verify worn.scp --drive cdc-9409",
        "diff worn.scp worn.img",
        "formats",
        "drives",
    ] {
        keys(command.split(' ').next().unwrap(), &bench.run(&format!("{command} --json")).json(), &mut found);
    }
    bench.put("in/worn.scp", &bench.get("worn.scp"));
    bench.run("batch in out --to raw");
    keys("manifest", &serde_json::from_slice(&bench.get("out/manifest.jsonl")).unwrap(), &mut found);
    let manual = std::fs::read_to_string(repository().join("docs/json.md")).unwrap();
    for key in found.iter().flat_map(|path| path.split('.').skip(1)) {
        assert!(manual.contains(&format!("`{}`", key.trim_end_matches("[]"))), "docs/json.md lacks `{key}`");
    }
    insta::assert_snapshot!(found.into_iter().map(|key| key + "\n").collect::<String>());
}
