//! Each target runs its seeds, and every input that once made it fail or run slowly.

use std::path::Path;

use fluxlock_fuzz::TARGETS;

#[test]
fn every_seed_gets_past_the_checksums() {
    for target in TARGETS {
        for (number, seed) in (target.seeds)().iter().enumerate() {
            assert!((target.run)(seed), "seed {number} of {} stops short of the deep code", target.name);
        }
    }
}

#[test]
fn no_old_fault_comes_back() {
    let mut replayed = 0;
    for file in Path::new(env!("CARGO_MANIFEST_DIR")).join("regressions").read_dir().unwrap() {
        let path = file.unwrap().path();
        let name = path.file_name().unwrap().to_str().unwrap();
        let target = name.split('-').next().unwrap();
        let mut input = std::fs::read(&path).unwrap();
        fluxlock_fuzz::run(target, &input);
        if target == "round_trip" {
            // Its second byte chooses from the table of containers, which grows, so every choice is tried.
            for choice in 0..fluxlock_formats::Container::all().count() as u8 {
                input[1] = choice;
                fluxlock_fuzz::run(target, &input);
            }
        }
        replayed += 1;
    }
    assert!(replayed > 0);
}
