//! A disk whose layout is learnt, through each command.

use fluxlock_formats::codec::Place;
use fluxlock_testdata::controller::Controller;

use crate::Bench;

#[test]
fn every_command_reads_an_unknown_layout_and_its_definition_writes_it() {
    let controller = Controller {
        sync: &[0xFE],
        sync_cells: Some(0xF57E),
        numbers: (1..=16).collect(),
        ..Controller::cdc()
    };
    let places = [Place::new(0, 0), Place::new(1, 0), Place::new(2, 0)];
    let bench = Bench::new();
    bench.put("in/old.scp", &controller.capture(&places, |_, flux| flux));
    let succeeds = |arguments: &str| {
        let run = bench.run(arguments);
        assert_eq!(run.code, 0, "{arguments}: {}{}", run.out, run.err);
        run.out
    };
    assert!(succeeds("info in/old.scp").contains("learnt from the disk: FM, sync 0xFE, 128 bytes a sector"));
    succeeds("verify in/old.scp");
    succeeds("convert in/old.scp old.img");
    succeeds("merge in/old.scp in/old.scp -o merged.img");
    succeeds("batch in out --to raw");

    bench.put("old.toml", succeeds("info in/old.scp --layout toml").as_bytes());
    succeeds("convert old.img new.scp --definitions old.toml --format old");
    succeeds("diff in/old.scp new.scp");
    assert!(!succeeds("info new.scp --definitions old.toml").contains("learnt"));
    succeeds("convert new.scp new.img");
    for image in ["old.img", "merged.img", "out/old.img", "new.img"] {
        assert!(bench.get(image) == controller.image(&places), "{image}: {:?}", bench.files(""));
    }
}
