//! What the command prints and draws.

use fluxlock_testdata::{disk, random, write};

use crate::{Bench, repository};

fn transcript(bench: &Bench, commands: &[&str]) -> String {
    let run = |command: &&str| {
        let run = bench.run(command);
        format!("$ fluxlock {command}\n{}{}[exit {}]\n\n", run.out, run.err, run.code)
    };
    commands.iter().map(run).collect()
}

#[test]
fn a_worn_disk() {
    let bench = Bench::worn();
    bench.put("again.imd", &write(&disk("ibm.360", 2, 1), "imd"));
    let commands = [
        "convert worn.scp worn.img --mapfile",
        "convert worn.scp worn.hfe",
        "merge worn.scp again.imd -o whole.imd",
        "diff worn.scp whole.imd",
        "dump worn.scp --track 1.0",
        "info whole.imd --layout diskdefs",
        "verify worn.scp --drive teac-fd35f",
        "verify whole.imd",
    ];
    insta::assert_snapshot!(
        transcript(&bench, &commands) + &String::from_utf8_lossy(&bench.get("worn.img.map"))
    );
}

#[test]
fn refusals() {
    let bench = Bench::worn();
    bench.put("blank.img", &random(1, 819_200));
    bench.put("cut.scp", &bench.get("worn.scp")[..200_000]);
    bench.put("bad.toml", b"[[format]]\nname = 'a'\ncylinder = 40");
    let commands = [
        "convert worn.scp blank.img",
        "convert worn.scp worn.scp --force",
        "convert worn.scp worn.xyz",
        "convert worn.scp nowhere/worn.img",
        "convert worn.scp out.scp --drive shugart-sa410",
        "convert worn.scp out.img --format ibm.361",
        "info blank.img",
        "info bad.toml",
        "info cut.scp",
        "info worn.scp --limit tracks=4",
        "formats --definitions bad.toml",
    ];
    insta::assert_snapshot!(transcript(&bench, &commands));
    assert_eq!(bench.files(""), ["bad.toml", "blank.img", "cut.scp", "worn.scp"]);
}

#[test]
fn a_drive_and_a_sector_in_hex() {
    let bench = Bench::new();
    bench.put("disk.imd", &write(&disk("dec.rx01", 1, 1), "imd"));
    insta::assert_snapshot!(transcript(&bench, &["drives", "drives cdc-9409", "dump disk.imd --sector 3"]));
}

#[test]
fn the_readme_sample_converts() {
    let bench = Bench::new();
    bench.put("sample.scp.gz", &std::fs::read(repository().join("testdata/sample.scp.gz")).unwrap());
    assert_eq!(bench.run("convert sample.scp.gz sample.img").code, 0);
    assert!(bench.get("sample.img")[719 * 512..].starts_with(b"This is sector 719 "));
}

#[test]
fn a_kryoflux_set_is_its_folder_its_zip_or_any_of_its_files() {
    let bench = Bench::new();
    bench.put("disk.imd", &write(&disk("ibm.360", 2, 1), "imd"));
    for output in ["set --to kryoflux", "set.zip", "named/side00.0.raw"] {
        assert_eq!(bench.run(&format!("convert disk.imd {output}")).code, 0);
    }
    assert_eq!(bench.files("named"), ["side00.0.raw", "side00.1.raw", "side01.0.raw", "side01.1.raw"]);
    for input in ["set", "set.zip", "set/track01.1.raw", "named"] {
        assert_eq!(bench.run(&format!("diff disk.imd {input}")).code, 0, "{input}");
    }
}

#[test]
fn one_thread_and_many_write_the_same_bytes() {
    let bench = Bench::worn();
    for extension in ["imd", "hfe", "scp"] {
        let [one, many] = [1, 5].map(|threads| {
            bench.run(&format!("convert worn.scp {threads}.{extension} --repair --threads {threads}")).code
        });
        assert!(
            (one, many) == (1, 1)
                && bench.get(format!("1.{extension}")) == bench.get(format!("5.{extension}"))
        );
    }
}

#[test]
fn the_surface_shows_damage_at_its_angle() {
    let bench = Bench::worn();
    assert_eq!(bench.run("plot worn.scp surface.png").code, 1);
    assert_eq!(bench.run("plot worn.scp track.png --track 3.1 --drive mitsubishi-m4854").code, 1);
    let mut decoder = png::Decoder::new(std::io::Cursor::new(bench.get("surface.png")));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    // The panel of head 0 has its centre at (290, 334), and the ring of cylinder 1 has a radius of 208.
    let colour = |turns: f64| {
        let (sin, cos) = (turns * std::f64::consts::TAU).sin_cos();
        let at = (334.0 - 208.0 * cos) as usize * width + (290.0 + 208.0 * sin) as usize;
        pixels[3 * at..][..3].to_vec()
    };
    let [good, missing, bad] = [[0xB5, 0xD9, 0xF0], [0x33, 0x33, 0x33], [0xD5, 0x5E, 0x00]];
    assert_eq!([0.1, 0.28, 0.47].map(colour), [good, missing, bad]);
}

#[test]
fn completions_and_the_manual_page_know_every_command() {
    for command in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = Bench::new().run(command).out.to_lowercase().replace("\\-", "-");
        assert!(["convert", "merge", "batch", "mapfile"].iter().all(|word| text.contains(word)), "{command}");
    }
}
