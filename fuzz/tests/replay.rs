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
        fluxlock_fuzz::run(name.split('-').next().unwrap(), &std::fs::read(&path).unwrap());
        replayed += 1;
    }
    assert!(replayed > 0);
}
