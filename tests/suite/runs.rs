//! The command line: output folders, checkpoints, signals and failures.

use std::fs;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use crate::common::*;

const SMALL_SOD: [&str; 5] = [
    "mesh.elements=20",
    "output.snapshots=4",
    "output.history_every=3",
    "output.formats=[csv, vtu]",
    "output.probes=[[0.6]]",
];

fn run(status: i32, folder: &Path, case: &str, flags: &[&str], settings: &[&str]) -> [String; 2] {
    subflux(status, folder, &with_settings(&[&["run", case, "--output", "."], flags].concat(), settings))
}

fn read(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
}

fn assert_same_files(one: &Path, other: &Path, names: &[&str]) {
    for name in ["final.csv", "history.csv", "solution.pvd", "solution_0004.vtu"].iter().chain(names) {
        assert!(read(one, name) == read(other, name), "{name} differs");
    }
    assert!(!other.join("solution_0005.vtu").exists());
    assert!(
        ["steps", "rhs_evaluations", "initial", "final"].iter().all(|key| summary(one)[key] == summary(other)[key])
    );
}

#[test]
fn a_resumed_run_equals_an_unbroken_one_to_the_bit() {
    let globe = ["mesh.shell.elements=[2,3]", "time.end=3e4", "output.snapshots=4", "output.formats=[csv, vtu]"];
    let gauss = [&SMALL_SOD[..], &["scheme.nodes=gauss"]].concat();
    for (backend, case, settings) in [
        ("cpu", "sod", &gauss[..]),
        ("gpu", "sod", &gauss),
        ("gpu", "sod", &SMALL_SOD),
        ("cpu", "baroclinic-wave", &globe),
    ] {
        let [whole, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
        run(0, whole.path(), case, &["--backend", backend], settings);
        run(0, broken.path(), case, &["--backend", backend], &[settings, &["time.max_steps=7"]].concat());
        run(0, broken.path(), case, &["--backend", backend, "--resume"], settings);
        assert_same_files(whole.path(), broken.path(), &["probes.csv"][..usize::from(case == "sod")]);
    }
}

#[test]
fn a_resumed_run_may_change_backend_precision_and_end() {
    let [whole, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let settings = [&SMALL_SOD[..], &["time.dt=1e-3"]].concat();
    run(0, whole.path(), "sod", &["--precision", "f64"], &settings);
    run(
        0,
        broken.path(),
        "sod",
        &["--backend", "gpu"],
        &[&settings[..], &["time.end=0.05", "output.snapshots=1"]].concat(),
    );
    run(0, broken.path(), "sod", &["--precision", "f64", "--resume"], &settings);
    assert!(
        distance(&column(&whole.path().join("final.csv"), "rho"), &column(&broken.path().join("final.csv"), "rho"))
            < 1e-4
    );
    assert_eq!(column(&whole.path().join("history.csv"), "step"), column(&broken.path().join("history.csv"), "step"));
    assert_eq!(read(broken.path(), "solution.pvd").matches("<DataSet").count(), 5);
}

#[test]
fn a_resumed_run_names_what_has_changed_and_keeps_the_earlier_case() {
    let folder = tempfile::tempdir().unwrap();
    let resume = |settings: &[&str]| {
        subflux(0, folder.path(), &with_settings(&["run", "out/sod/case.toml", "--resume"], settings))[1].clone()
    };
    subflux(0, folder.path(), &with_settings(&["run", "sod"], &["output.formats=[]", "time.max_steps=3"]));
    assert!(!resume(&["time.max_steps=6", F64]).contains("changes"));
    let before = read(folder.path(), "out/sod/case.toml");
    assert!(resume(&["time.max_steps=9", "scheme.surface_flux=hll"]).contains("changes to scheme.surface_flux;"));
    assert_eq!(read(folder.path(), "out/sod/case-until-step-6.toml"), before);
    let edited = read(folder.path(), "out/sod/case.toml") + "# my note\n";
    fs::write(folder.path().join("out/sod/case.toml"), &edited).unwrap();
    resume(&["time.max_steps=12"]);
    assert_eq!(read(folder.path(), "out/sod/case-until-step-9.toml"), edited);
    assert_eq!(summary(&folder.path().join("out/sod"))["steps"], 12);
}

#[test]
fn slips_on_the_command_line_are_named_and_cost_no_results() {
    let folder = tempfile::tempdir().unwrap();
    run(0, folder.path(), "sod", &[], &["output.formats=[]"]);
    for name in ["wing.toml", "wing.MSH"] {
        fs::write(folder.path().join(name), "").unwrap();
    }
    for (case, setting, reason) in [
        ("wing", "time.end=1", "did you mean wing.toml?"),
        ("wing.MSH", "time.end=1", "is a mesh"),
        (".", "time.end=1", "the case of the run in it"),
        ("sod", "output.fields=vorticty", "the nearest is `vorticity`"),
        ("sod", "mesh={ file = '.' }", "is a folder"),
        ("sod", "time.end=1e20", "5e14 steps"),
    ] {
        assert!(run(2, folder.path(), case, &["--overwrite"], &[setting])[1].contains(reason), "{reason}");
        assert!(subflux(2, folder.path(), &["check", case, "--json", "--set", setting])[1].contains(reason));
    }
    assert_eq!(summary(folder.path())["status"], "finished");
    let lists_resume = |command: &str| subflux(0, folder.path(), &[command, "--help"])[0].contains("--resume");
    assert!(lists_resume("run") && !lists_resume("bench"));
}

/// The file must stay as it is: it stands for what users have stored.
#[test]
fn a_checkpoint_of_format_1_resumes_and_bad_ones_are_refused() {
    let (folder, good) = (tempfile::tempdir().unwrap(), fs::read(data("checkpoint-1")).unwrap());
    let settings = ["mesh.elements=20", "output.formats=[]", F64];
    let resume = |status: i32, bytes: &[u8], more: &[&str]| {
        fs::write(folder.path().join("checkpoint"), bytes).unwrap();
        run(status, folder.path(), "sod", &["--resume"], &[&settings, more].concat())[1].clone()
    };
    let flipped = |at: usize| [&good[..at], &[good[at] ^ 4], &good[at + 1..]].concat();
    let known: [(Vec<u8>, &[&str], &str); 10] = [
        (good.clone(), &["scheme.degree=4"], "it has degree = 3, but this case has 4"),
        (good.clone(), &["mesh.elements=21"], "it has elements = 20"),
        (good.clone(), &["mesh.mapping=['x^1.01']"], "another mesh"),
        (good.clone(), &["time.end=0.001"], "past `time.end`"),
        (flipped(good.len() - 30), &[], "checksum of element 19"),
        (good.clone(), &["equations.geopotential=x"], "another geopotential"),
        (good.clone(), &["output.probes=[[0.5]]"], "the same `output.forces` and `output.probes`"),
        (flipped(40), &[], "header is damaged"),
        (flipped(8), &[], "format 5"),
        (good[..good.len() - 1].into(), &[], "truncated"),
    ];
    for (bytes, more, reason) in known {
        assert!(resume(2, &bytes, more).contains(reason), "{reason}");
        assert_eq!(fs::read(folder.path().join("checkpoint")).unwrap(), bytes);
    }
    fs::write(folder.path().join("case.toml"), "mine").unwrap();
    assert!(resume(2, &good, &[]).contains("did not write it"));
    fs::remove_file(folder.path().join("case.toml")).unwrap();
    resume(0, &good, &[]);
    let unbroken = tempfile::tempdir().unwrap();
    run(0, unbroken.path(), "sod", &[], &[&settings[..], &["limiter.use=[indicator, positivity]"]].concat());
    let [ours, theirs] =
        [&unbroken, &folder].map(|folder| summary(folder.path())["final"]["kinetic_energy"].as_f64().unwrap());
    assert!((ours / theirs - 1.0).abs() < 1e-10 && column(&folder.path().join("history.csv"), "step")[0] > 5.0);
}

#[cfg(unix)]
#[test]
fn signals_and_a_kill_lose_nothing() {
    let settings =
        ["mesh.elements=3000", "output.snapshots=4", "output.formats=[csv, vtu]", "output.checkpoint_minutes=0.001"];
    let [whole, broken] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let flags = ["--backend", "cpu", "--threads", "1"];
    run(0, whole.path(), "sod", &flags, &settings);
    let rows = |folder: &Path| {
        fs::read(folder.join("history.csv")).map_or(0, |bytes| bytes.iter().filter(|&&byte| byte == b'\n').count())
    };
    for (round, signal) in ["-INT", "-KILL", "-TERM", "-KILL"].into_iter().enumerate() {
        let arguments = [&["run", "sod", "--output", "."][..], &flags, &["--resume"][..round.min(1)]].concat();
        let mut child = command(broken.path(), &with_settings(&arguments, &settings))
            .stderr(Stdio::null())
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        while rows(broken.path()) < rows(whole.path()) * (round + 1) / 7 && child.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(1));
        }
        std::process::Command::new("sh").args(["-c", &format!("kill {signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), (signal != "-KILL").then_some(130));
        assert!(signal == "-KILL" || summary(broken.path())["status"] == "interrupted");
        for name in read(broken.path(), "solution.pvd").split("file=\"").skip(1) {
            assert!(read(broken.path(), name.split('"').next().unwrap()).trim_end().ends_with("</VTKFile>"));
        }
    }
    run(0, broken.path(), "sod", &[&flags[..], &["--resume"]].concat(), &settings);
    assert_same_files(whole.path(), broken.path(), &[]);
}

#[test]
fn an_unphysical_run_stops_and_keeps_its_last_good_state() {
    for backend in ["cpu", "gpu"] {
        let folder = tempfile::tempdir().unwrap();
        let [_, errors] = run(
            1,
            folder.path(),
            "sod",
            &["--backend", backend],
            &[
                &SMALL_SOD[..],
                &["limiter.use=[indicator]", "time.cfl=0.5", "source.rho_e=if(x > 0.96 && t > 0.06, -999, 0)"],
            ]
            .concat(),
        );
        assert!(
            errors.contains("after t = 0.0") && errors.contains("element 19, around (0.975)") && errors.contains("Try"),
            "{errors}"
        );
        let summary = summary(folder.path());
        assert!(summary["status"] == "failed" && summary["final"]["min_pressure"].as_f64().unwrap() > 0.0);
        assert!(
            ["final.csv", "history.csv"].iter().all(|name| !read(folder.path(), name).contains("NaN"))
                && folder.path().join("solution_0002.vtu").exists()
        );
    }
}

#[test]
fn a_new_run_keeps_earlier_results_and_foreign_files() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes.txt"), "mine").unwrap();
    run(0, folder.path(), "sod", &[], &SMALL_SOD);
    let first = read(folder.path(), "final.csv");
    assert!(run(0, folder.path(), "sod", &[], &["output.formats=[]"])[1].contains("previous-1"));
    assert!(read(folder.path(), "previous-1/final.csv") == first && !folder.path().join("final.csv").exists());
    fs::write(folder.path().join("final.csv"), "mine").unwrap();
    assert!(run(2, folder.path(), "sod", &["--overwrite"], &SMALL_SOD)[1].contains("did not write it"));
    assert!(
        read(folder.path(), "notes.txt") == "mine"
            && read(folder.path(), "final.csv") == "mine"
            && folder.path().join("summary.json").exists()
    );
    assert!(
        subflux(1, folder.path(), &["run", "sod", "--output", "notes.txt/out"])[1]
            .contains("cannot write to the folder")
    );
    assert!(subflux(2, folder.path(), &["run", "sod", "--resume"])[1].contains("no run to resume"));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_earlier_output_whole() {
    for victim in [".solution_0002.vtu.part", ".checkpoint.part", ".final.csv.part"] {
        let folder = tempfile::tempdir().unwrap();
        std::os::unix::fs::symlink("/dev/full", folder.path().join(victim)).unwrap();
        assert!(run(1, folder.path(), "sod", &[], &SMALL_SOD)[1].contains("No space left on device"));
        assert!(
            summary(folder.path())["status"] == "failed"
                && read(folder.path(), "solution.pvd").contains("solution_0001.vtu")
        );
        assert!(!folder.path().join(&victim[1..victim.len() - 5]).exists());
    }
}

#[test]
fn a_users_text_stays_text() {
    let (folder, name) = (tempfile::tempdir().unwrap(), "=cmd|<b>&\"x\", y");
    let mesh = read(data("").as_ref(), "plate-o1-v22.msh").replace("\"hole\"", &format!("\"{name}\""));
    fs::write(folder.path().join("plate.msh"), mesh).unwrap();
    let settings = [
        "title=<script>@@case@@ \"x\"</script>",
        "mesh={ file = 'plate.msh' }",
        "exact={}",
        "define.fn=0.01*x",
        "source.rho=fn",
        &format!("output.forces=['{name}', '*']"),
        "output.fields=['x < 1 && y > 0', 'vorticity', 'schlieren', 'temperature', 'entropy']",
        "time.max_steps=1",
    ];
    run(0, folder.path(), "sod", &["--backend", "gpu"], &settings);
    assert_eq!(summary(folder.path())["title"], "<script>@@case@@ \"x\"</script>");
    assert_eq!(read(folder.path(), "report.html").matches("<script>").count(), 1);
    assert_eq!(column(&folder.path().join("history.csv"), &format!("force_x_{name}")).len(), 2);
    assert!(read(folder.path(), "solution_0001.vtu").contains("x &lt; 1 &amp;&amp; y"));
    subflux(0, folder.path(), &["check", "case.toml"]);
}

#[test]
fn without_a_driver_auto_takes_the_cpu_and_says_why() {
    let folder = tempfile::tempdir().unwrap();
    for (backend, status) in [("auto", 0), ("gpu", 1)].into_iter().filter(|_| cfg!(target_os = "linux")) {
        let mut run =
            command(folder.path(), &["run", "density-wave", "--backend", backend, "--set", "output.formats=[]"]);
        run.envs([("VK_ICD_FILENAMES", "none.json"), ("VK_DRIVER_FILES", "none.json")]);
        assert!(expect(status, run)[1].contains("install its Vulkan driver"));
    }
}

#[test]
fn the_other_commands_work_and_survive_a_closed_pipe() {
    let folder = tempfile::tempdir().unwrap();
    let json = |arguments: &[&str]| {
        serde_json::from_str::<serde_json::Value>(&subflux(0, folder.path(), arguments)[0]).unwrap()
    };
    assert!(json(&["adapters", "--json"])[0]["f64"].is_boolean());
    assert!(
        json(&["bench", "density-wave", "--backend", "cpu", "--json"])["backends"][1]["ns_per_node_rhs"]
            .as_f64()
            .unwrap()
            > 0.0
    );
    assert!(subflux(0, folder.path(), &["shaders", "sod", "--output", "wgsl"])[0].contains("stage.wgsl"));
    assert!(subflux(0, folder.path(), &["completions", "bash"])[0].contains("--resume"));
    assert!(
        subflux(0, folder.path(), &["check", "duct"])[0].contains("inlet (16)")
            && folder.path().join("out/duct/mesh.png").exists()
    );
    for (backend, blocks) in [("cpu", "1"), ("gpu", "1"), ("gpu", "9")] {
        let flags = ["taylor-green", "--backend", backend, "--blocks", blocks];
        subflux(
            0,
            folder.path(),
            &with_settings(&[&["run"], &flags[..]].concat(), &["time.max_steps=0", "output.formats=[]"]),
        );
        let used = summary(&folder.path().join("out/taylor-green"))["backend_bytes"].as_f64().unwrap();
        let predicted = json(&[&["check", "--json"], &flags[..]].concat())["backend_bytes"].as_f64().unwrap();
        assert!((predicted / used - 1.0).abs() < 0.02 && (blocks != "1" || used < 100.0 * 262_144.0));
    }
    for arguments in [&["cases"][..], &["--help"], &["completions", "zsh"], &["run", "sod"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert!(
            command(folder.path(), arguments)
                .stdout(writer.try_clone().unwrap())
                .stderr(writer)
                .status()
                .unwrap()
                .success()
        );
    }
}

#[test]
fn a_formula_that_breaks_down_is_named_with_its_time_and_place() {
    let folder = tempfile::tempdir().unwrap();
    let known = [
        ("boundary={ on = '*', kind = 'farfield', p = '0.5 + 0.1*sqrt(0.05 - t)' }", "the pressure is NaN at (0)"),
        // A supersonic exit would take no notice of this one.
        (
            "boundary={ on = '*', kind = 'pressure', rho = 'if(x > 0.5 && t > 0.05, -1, 1)' }",
            "the density is -1 at (1)",
        ),
        ("source.rho_e=if(x > 0.97, log(0.05 - t)/1e3, 0)", "not a finite number at (0.986"),
    ];
    for (backend, (setting, cause)) in ["cpu", "gpu"].into_iter().flat_map(|backend| known.map(|one| (backend, one))) {
        let settings = ["mesh.elements=20", "exact={}", "output.formats=[]", "output.snapshots=0", setting];
        let [_, errors] = run(1, folder.path(), "sod", &["--backend", backend, "--overwrite"], &settings);
        assert!(errors.contains("at t = 0.050") && errors.contains(cause) && !errors.contains("cfl"), "{errors}");
    }
}

#[test]
fn a_bad_state_is_refused_and_leaves_the_good_one() {
    for device in [subflux::Device::Cpu, subflux::Device::Gpu] {
        let settings = ["mesh.elements=20", "scheme.nodes=gauss"];
        let mut simulation = on(device, "sod", &settings);
        simulation.advance_steps(3).unwrap();
        let good = simulation.state().unwrap();
        for (at, value) in [(150, -1.0), (151, f64::NAN), (152, 0.0), (152, 1e300)] {
            let mut bad = good.clone();
            bad[at] = value;
            assert!(simulation.set_state(&bad).unwrap_err().to_string().contains("element 12"));
            assert_eq!(simulation.state().unwrap(), good);
        }
        simulation.advance_steps(3).unwrap();
        assert_eq!(simulation.state().unwrap(), after(6, on(device, "sod", &settings)));
    }
}
