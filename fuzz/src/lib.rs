//! What each fuzz target does, kept apart from libFuzzer so that `cargo test` can replay inputs.

mod files;
mod properties;
mod recipe;
mod seeds;
mod tracks;

/// One fuzz target.
pub struct Target {
    /// The name of its binary, and the start of the names of its files in `regressions/`.
    pub name: &'static str,
    /// Runs one input, and panics on a fault. It returns whether the input reached the deep code, which for
    /// most targets means that a sector read.
    pub run: fn(&[u8]) -> bool,
    /// Inputs to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

/// Every target.
pub static TARGETS: &[Target] = &[
    Target { name: "scp", run: |data| files::open("a.scp", data), seeds: || seeds::written(&["scp"]) },
    Target {
        name: "hfe",
        run: |data| files::open("a.hfe", data),
        seeds: || seeds::written(&["hfe1", "hfe3"]),
    },
    Target { name: "imd", run: |data| files::open("a.imd", data), seeds: || seeds::written(&["imd"]) },
    Target { name: "kryoflux", run: |data| files::open("track00.0.raw", data), seeds: seeds::kryoflux },
    Target { name: "a2r", run: |data| files::open("a.a2r", data), seeds: seeds::a2r },
    Target { name: "fluxengine", run: |data| files::open("a.flux", data), seeds: seeds::fluxengine },
    Target { name: "gesswein", run: |data| files::open("a.tr", data), seeds: seeds::gesswein },
    Target { name: "sigrok", run: files::sigrok, seeds: seeds::sigrok },
    Target { name: "td0", run: |data| files::open("a.td0", data), seeds: seeds::td0 },
    Target {
        name: "dsk",
        run: |data| files::open("a.dsk", data),
        seeds: || seeds::written(&["dsk", "edsk"]),
    },
    Target { name: "d88", run: |data| files::open("a.d88", data), seeds: || seeds::written(&["d88"]) },
    Target { name: "dmk", run: |data| files::open("a.dmk", data), seeds: || seeds::written(&["dmk"]) },
    Target { name: "raw", run: files::raw, seeds: seeds::raw },
    Target { name: "archive", run: |data| files::open("a.zip", data), seeds: seeds::archives },
    Target { name: "definitions", run: files::definitions, seeds: seeds::definitions },
    Target { name: "plo", run: tracks::plo, seeds: || seeds::intervals(0.0) },
    Target { name: "layouts", run: tracks::layouts, seeds: seeds::cells },
    Target { name: "learn", run: tracks::learn, seeds: seeds::unknown_layouts },
    Target { name: "recovery", run: tracks::recovery, seeds: || seeds::intervals(0.12) },
    Target { name: "verify", run: files::verify, seeds: || seeds::written(&["scp", "hfe3", "imd"]) },
    Target {
        name: "convert",
        run: files::convert,
        seeds: || seeds::written(&["scp", "hfe1", "hfe3", "imd", "edsk", "dmk"]),
    },
    Target { name: "round_trip", run: properties::round_trip, seeds: seeds::recipes },
    Target { name: "bad_stays_bad", run: properties::bad_stays_bad, seeds: seeds::worn_recipes },
    Target {
        name: "threads",
        run: properties::threads,
        seeds: || [seeds::written(&["hfe3", "imd"]), vec![seeds::worn_capture()]].concat(),
    },
];

/// Runs the target called `name` on `data`.
pub fn run(name: &str, data: &[u8]) {
    (TARGETS.iter().find(|target| target.name == name).expect("the target exists").run)(data);
}
